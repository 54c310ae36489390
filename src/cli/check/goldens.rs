//! The goldens of one deck: finding them, and recording new ones.

use std::path::{Path, PathBuf};

use super::make_folder_for;
use crate::cli::compare::Reference;
use crate::cli::console::Console;
use crate::error::{Error, Result, error};
use crate::files::{Claims, extension, read_start};
use crate::waveform::{Kind, Waves, Writer, side_path};

const RECORD: &str = "Regression record: written by heaviside itself, so it shows a change and proves nothing.";
/// What other programs write, beside CSV.
const EXPORTS: &str = "raw tr0 ac0 sw0 mt0 ma0 ms0 prn txt s1p s2p s3p s4p";

pub struct Goldens {
    /// The CSV file of the main analysis, whether it exists or not.
    pub main: PathBuf,
    /// Those that exist, the main one first.
    pub files: Vec<PathBuf>,
}

impl Goldens {
    pub fn find(deck: &Path, main: PathBuf) -> Self {
        let with_packed = |path: PathBuf| [path.clone(), path.with_extension(format!("{}.gz", extension(&path)))];
        let mut files = vec![main.clone()];
        for kind in Kind::BY_RANK {
            // The first of its kind may be the main one, and `a.ac.csv` may be the golden of `a.ac.sp`.
            let beside = (1..)
                .map(|count| (count, side_path(&main, kind, count)))
                .take_while(|(count, path)| *count == 1 || path.exists());
            let has_own_deck = |path: &PathBuf| {
                ["sp", "cir"]
                    .iter()
                    .any(|end| deck.with_file_name(path.file_name().unwrap_or_default()).with_extension(end).exists())
            };
            files.extend(beside.map(|(_, path)| path).filter(|path| !has_own_deck(path)));
        }
        files.extend(EXPORTS.split(' ').map(|end| main.with_extension(end)));
        Goldens { files: files.into_iter().flat_map(with_packed).filter(|path| path.is_file()).collect(), main }
    }

    /// The first that is no regression record, and so holds knowledge from elsewhere.
    pub fn independent(&self) -> Option<&PathBuf> {
        self.files.iter().find(|path| {
            !read_start(path).is_ok_and(|start| String::from_utf8_lossy(&start).contains("Regression record"))
        })
    }

    /// Writes every analysis, with the signals of its old golden if they all still exist.
    pub fn record(&self, mut analyses: Vec<Waves>, old: &Reference, console: &mut Console) -> Result<()> {
        if let Some(export) = self.files.iter().find(|path| extension(path) != "csv") {
            return Err(error!("{} cannot be recorded again", export.display())
                .with_help("move it away, and a CSV file is written"));
        }
        for waves in &mut analyses {
            let is_forerunner = |old: &&Waves| {
                let is_there = |name: &String| waves.signal(name).is_some() || *name == waves.axis_name;
                old.kind == waves.kind
                    && old.kind != Kind::Table
                    && old.signals.iter().all(|signal| is_there(&signal.name))
            };
            if let Some(kept) = old.analyses.iter().find(is_forerunner).map(Waves::places) {
                waves.signals.retain(|signal| kept.contains_key(signal.name.as_str()));
            }
        }
        make_folder_for(&self.main)?;
        let claims = Claims::default();
        self.files.iter().try_for_each(|path| claims.claim(path, "a further analysis of the CSV file"))?;
        let mut writer = Writer::with_comment(&self.main, &format!("{RECORD}\n{}", old.tolerance_lines), &claims)?;
        analyses.iter().try_for_each(|waves| writer.add(waves))?;
        writer.commit()?;
        // The main analysis leaves no file beside the others, so the first of a kind is spare if that is the main kind.
        let main_kind =
            Kind::BY_RANK.into_iter().find(|&kind| analyses.iter().any(|waves| waves.kind.word() == kind.word()));
        let written: Vec<PathBuf> = Kind::BY_RANK
            .into_iter()
            .flat_map(|kind| {
                (1 + usize::from(Some(kind) == main_kind)
                    ..=analyses.iter().filter(|waves| waves.kind.word() == kind.word()).count())
                    .map(move |count| (kind, count))
            })
            .map(|(kind, count)| side_path(&self.main, kind, count))
            .collect();
        for spare in self.files.iter().filter(|&path| *path != self.main && !written.contains(path)) {
            std::fs::remove_file(spare).map_err(|cause| Error::io("remove", spare, cause))?;
        }
        let others = if written.is_empty() { String::new() } else { format!(" and {} beside it", written.len()) };
        console.print(&format!("  wrote {}{others} as a regression record\n", self.main.display()));
        Ok(())
    }
}
