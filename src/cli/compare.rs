//! `heaviside diff`, and the comparison that `--golden` and `check` share with it.

use std::path::Path;

use super::Verdict;
use super::arguments::{Allowance, Diff, Tolerance, tolerance};
use super::console::Console;
use crate::error::{Error, Result, bail, error};
use crate::files::{Claims, read_text, unpacked_extension};
use crate::waveform::plot::{self, Figure};
use crate::waveform::{self, Kind, Tolerances, Waves, compare_each, matches};

const USUAL_TOLERANCE: f64 = 0.01;

/// What is wanted, with the tolerances that its files state.
#[derive(Default)]
pub struct Reference {
    pub analyses: Vec<Waves>,
    stated: Vec<Tolerance>,
    /// The comments that state them, without their `#`.
    pub tolerance_lines: String,
}

pub fn read_waves(path: &Path, console: &mut Console) -> Result<Vec<Waves>> {
    let mut warnings = Vec::new();
    let waves = waveform::read_noting(path, &mut warnings);
    warnings.iter().for_each(|warning| console.warning(warning));
    waves
}

impl Reference {
    pub fn read(paths: &[impl AsRef<Path>], allowance: &Allowance, console: &mut Console) -> Result<Self> {
        let mut reference = Reference::default();
        for path in paths.iter().map(AsRef::as_ref) {
            reference.analyses.extend(read_waves(path, console)?);
            let text =
                if ["csv", "txt"].contains(&&*unpacked_extension(path)) { read_text(path)? } else { String::new() };
            for (number, line) in (1..).zip(text.lines()).take_while(|(_, line)| line.starts_with('#')) {
                let comment = line.trim_start_matches(['#', ' ']);
                let Some(words) =
                    comment.strip_prefix("--tol ").filter(|_| !reference.tolerance_lines.contains(comment))
                else {
                    continue;
                };
                let stated = words
                    .split_whitespace()
                    .filter(|&word| word != "--tol")
                    .map(|word| tolerance(word.trim_matches('\'')));
                reference.stated.extend(
                    stated
                        .collect::<std::result::Result<Vec<_>, _>>()
                        .map_err(|cause| Error::new(cause).on_line(path, number, line))?,
                );
                reference.tolerance_lines += &format!("{comment}\n");
            }
        }
        for signal in reference.analyses.iter_mut().flat_map(|waves| &mut waves.signals) {
            if let Some((_, new)) = allowance.renames.iter().find(|(old, _)| *old == signal.name) {
                signal.name.clone_from(new);
            }
        }
        reference.find_signals(&reference.stated).map(|()| reference)
    }

    /// Fails on a tolerance for a signal that is not there, which is likely a slip.
    pub fn find_signals(&self, tolerances: &[Tolerance]) -> Result<()> {
        let names = || self.analyses.iter().flat_map(|waves| &waves.signals).map(|signal| &signal.name);
        match tolerances
            .iter()
            .filter_map(|(pattern, _)| pattern.as_ref())
            .find(|pattern| !names().any(|name| matches(pattern, name)))
        {
            Some(pattern) => Err(error!("there is a tolerance for `{pattern}`, but no such signal to compare")
                .suggesting(pattern, names())),
            None => Ok(()),
        }
    }

    /// The command line has the last word.
    fn tolerances(&self, allowance: &Allowance) -> Tolerances {
        let all = || self.stated.iter().chain(&allowance.tolerances);
        let usual = all().rfind(|(pattern, _)| pattern.is_none()).map_or(USUAL_TOLERANCE, |&(_, share)| share);
        Tolerances { usual, by_name: all().filter_map(|(pattern, share)| Some((pattern.clone()?, *share))).collect() }
    }
}

pub fn diff(arguments: &Diff, console: &mut Console) -> Result<Verdict> {
    arguments
        .plot
        .iter()
        .try_for_each(|plot| Claims::of_inputs([&arguments.got, &arguments.want]).claim(plot, "`--plot`"))?;
    let (got, want) =
        (read_waves(&arguments.got, console)?, Reference::read(&[&arguments.want], &arguments.allowance, console)?);
    want.find_signals(&arguments.allowance.tolerances)?;
    judge(&got, &want, &arguments.allowance, arguments.plot.is_some(), console)?.draw(arguments.plot.as_deref())
}

pub struct Judgement {
    pub verdict: Verdict,
    /// The first analysis that differs, or else the last, if a figure was asked for.
    pub figure: Option<Figure>,
    /// The places among the results of those that were compared.
    pub compared: Vec<usize>,
}

impl Judgement {
    pub fn draw(&self, path: Option<&Path>) -> Result<Verdict> {
        path.zip(self.figure.as_ref()).map_or(Ok(()), |(path, figure)| figure.save(path)).map(|()| self.verdict)
    }
}

/// The result that `wanted` is to be held against, after `rank` others like it.
fn partner(got: &[Waves], wanted: &Waves, rank: usize) -> Option<usize> {
    let among = |fits: &dyn Fn(&Waves) -> bool| -> Vec<usize> {
        (0..got.len()).filter(|&k| fits(&got[k]) && !got[k].signals.is_empty()).collect()
    };
    // A CSV file does not always say which analysis it holds.
    let is_vague = |waves: &Waves| {
        ([waves.kind, wanted.kind].contains(&Kind::Table) || (waves.kind, wanted.kind) == (Kind::SParameters, Kind::Ac))
            && waves.kind != Kind::OperatingPoint
    };
    let has_a_signal =
        |waves: &Waves| wanted.signals.iter().any(|signal| waveform::derive(waves, &signal.name).is_ok());
    let is_one_row = wanted.kind == Kind::Table && wanted.axis_name.is_empty();
    let choices = [
        among(&|waves| match wanted.kind {
            _ if is_one_row => waves.kind == Kind::Table && waves.axis.len() == 1,
            Kind::Table => {
                [Kind::Table, Kind::Dc].contains(&waves.kind)
                    && waves.axis_name == wanted.axis_name
                    && has_a_signal(waves)
            }
            kind => waves.kind == kind,
        }),
        among(&|waves| is_one_row && waves.kind == Kind::OperatingPoint && has_a_signal(waves)),
        among(&|waves| is_vague(waves) && has_a_signal(waves)),
        among(&is_vague),
    ];
    let candidates = choices.into_iter().find(|candidates| !candidates.is_empty())?;
    // The signals of one export may each have their own axis.
    candidates.get(rank).or(candidates.first().filter(|_| wanted.kind == Kind::Table && candidates.len() == 1)).copied()
}

/// Holds each wanted analysis against the one of `got` that has its kind and its rank among those of that kind.
pub fn judge(
    got: &[Waves],
    want: &Reference,
    allowance: &Allowance,
    draws: bool,
    console: &mut Console,
) -> Result<Judgement> {
    let (mut verdict, mut shown, mut compared, tolerances) =
        (Verdict::Alike, None, Vec::new(), want.tolerances(allowance));
    if want.analyses.is_empty() {
        bail!("the reference holds no values to compare with");
    }
    for (index, wanted) in want.analyses.iter().enumerate() {
        let first = |waves: &Waves| (waves.axis_name.clone(), waves.signals.first().map(|signal| signal.name.clone()));
        let is_like = |earlier: &&Waves| {
            earlier.kind == wanted.kind && (wanted.kind != Kind::Table || first(earlier) == first(wanted))
        };
        let Some(place) = partner(got, wanted, want.analyses[..index].iter().filter(is_like).count()) else {
            console.print(&format!("FAIL: the result lacks an analysis over `{}`\n", wanted.axis_name));
            verdict = Verdict::Different;
            continue;
        };
        let row = got[place].as_one_row().filter(|_| wanted.axis_name.is_empty());
        let comparison = compare_each(row.as_ref().unwrap_or(&got[place]), wanted, &tolerances, allowance.shift)?;
        console.print(&format!("{comparison}\n"));
        compared.push(place);
        let passed = comparison.passed();
        if verdict == Verdict::Alike {
            shown = draws.then_some((row, place, wanted, comparison));
        }
        verdict = if passed { verdict } else { Verdict::Different };
    }
    let figure = shown.map(|(row, place, wanted, comparison)| {
        plot::difference(row.as_ref().unwrap_or(&got[place]), wanted, &comparison)
    });
    Ok(Judgement { verdict, figure: figure.transpose()?, compared })
}
