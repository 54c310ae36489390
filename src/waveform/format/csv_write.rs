//! Writes analyses as CSV, a file for each.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{Format, one_line, rows};
use crate::error::Result;
use crate::files::{Claims, Replacement};
use crate::waveform::{Header, Kind};

/// The main analysis takes the given name, and the others go beside it.
pub struct CsvFiles {
    path: PathBuf,
    comment: String,
    main: Replacement,
    /// The rank of the analysis in `main`, and the name that it moves to if a better one comes.
    holder: Option<(usize, PathBuf)>,
    /// The file of the analysis under way, unless that is the main one.
    side: Option<Replacement>,
    kinds: Vec<Kind>,
    claims: Claims,
}

/// Where analysis number `count` of its kind goes, from 1, if it is not the main one.
pub fn side_path(main: &Path, kind: Kind, count: usize) -> PathBuf {
    main.with_extension(format!("{}{}.csv", kind.word(), if count == 1 { String::new() } else { count.to_string() }))
}

impl CsvFiles {
    pub fn create(path: &Path, comment: &str, claims: &Claims) -> Result<Self> {
        let main = Replacement::create(path)?;
        Ok(CsvFiles {
            path: path.into(),
            comment: comment.into(),
            main,
            holder: None,
            side: None,
            kinds: Vec::new(),
            claims: claims.clone(),
        })
    }
}

impl Format for CsvFiles {
    fn begin(&mut self, header: &Header) -> Result<()> {
        let rank = Kind::BY_RANK.iter().take_while(|kind| kind.word() != header.kind.word()).count();
        let beside = side_path(
            &self.path,
            header.kind,
            1 + self.kinds.iter().filter(|kind| kind.word() == header.kind.word()).count(),
        );
        let is_outranked = self.holder.as_ref().is_some_and(|(held, _)| *held <= rank);
        if let Some((_, moved)) = &self.holder {
            self.claims.claim(if is_outranked { &beside } else { moved }, "a further analysis of the CSV file")?;
        }
        self.kinds.push(header.kind);
        if is_outranked {
            self.side = Some(Replacement::create(&beside)?);
        } else if let Some((_, moved)) = self.holder.replace((rank, beside)) {
            std::mem::replace(&mut self.main, Replacement::create(&self.path)?).commit_as(&moved)?;
        }
        let file = self.side.as_mut().unwrap_or(&mut self.main);
        write_header(file, header, &self.comment).map_err(|cause| file.failure(cause))
    }

    fn push(&mut self, axis: f64, values: &[f64]) -> Result<()> {
        let axis = self.kinds.last().is_some_and(|kind| kind.has_axis()).then_some(&axis);
        let file = self.side.as_mut().unwrap_or(&mut self.main);
        let mut numbers = axis.into_iter().chain(values).enumerate();
        numbers
            .try_for_each(|(column, value)| write!(file, "{}{value:e}", if column == 0 { "" } else { "," }))
            .and_then(|()| file.write_all(b"\n"))
            .map_err(|cause| file.failure(cause))
    }

    fn end(&mut self) -> Result<()> {
        self.side.take().map_or(Ok(()), Replacement::commit)
    }

    fn commit(self: Box<Self>) -> Result<()> {
        self.main.commit()
    }
}

fn write_header(file: &mut Replacement, header: &Header, comment: &str) -> io::Result<()> {
    comment.lines().try_for_each(|line| writeln!(file, "# {}", one_line(line)))?;
    let mut names = Vec::from_iter(header.kind.has_axis().then(|| header.axis_name.clone()));
    for name in &header.names {
        match header.is_complex {
            true => names.extend([format!("re({name})"), format!("im({name})")]),
            false => names.push(name.clone()),
        }
    }
    writeln!(file, "{}", names.iter().map(|name| rows::text_cell(name)).collect::<Vec<_>>().join(","))
}
