//! `heaviside check`: every deck under `netlists/` against the file at the same place under `golden/`.

mod goldens;
mod report;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;

use self::goldens::Goldens;
use super::Verdict;
use super::arguments::Check;
use super::compare::{Reference, judge};
use super::console::Console;
use crate::error::{Error, Result, bail, error};
use crate::files::{Claims, Replacement, extension};
use crate::runner::{self, Goal, Recording, Summary};
use crate::units::engineering;
use crate::waveform::{Kind, Waves};
use crate::{Deck, Settings};

/// What came of one deck.
struct Checked {
    name: String,
    /// None after an error.
    verdict: Option<Verdict>,
    /// What it printed, and its warnings and errors.
    text: String,
    messages: String,
    /// Its differences as SVG, for the report.
    picture: String,
    seconds: f64,
}

fn find_decks(path: &Path, decks: &mut Vec<PathBuf>) -> Result<()> {
    if path.is_dir() {
        let entries = path
            .read_dir()
            .and_then(|entries| entries.collect::<std::io::Result<Vec<_>>>())
            .map_err(|cause| Error::io("read", path, cause))?;
        let mut inside = entries.iter().filter(|entry| !(entry.path().is_dir() && entry.path().is_symlink()));
        inside.try_for_each(|entry| find_decks(&entry.path(), decks))?;
    } else if matches!(extension(path).as_str(), "sp" | "cir") {
        decks.push(path.into());
    }
    Ok(())
}

fn make_folder_for(file: &Path) -> Result<()> {
    file.parent()
        .into_iter()
        .try_for_each(|folder| std::fs::create_dir_all(folder).map_err(|cause| Error::io("create", folder, cause)))
}

pub fn check(arguments: &Check, console: &mut Console) -> Result<Verdict> {
    let given = arguments.netlists.canonicalize().map_err(|cause| Error::io("read", &arguments.netlists, cause))?;
    let own_folder = if given.is_dir() { given.as_path() } else { given.parent().unwrap_or(&given) };
    let root = given.ancestors().find(|folder| folder.ends_with("netlists")).unwrap_or(own_folder);
    let mut decks = Vec::new();
    find_decks(&given, &mut decks)?;
    if decks.is_empty() {
        bail!("there is no .sp or .cir deck in {}", arguments.netlists.display());
    }
    decks.sort();
    let name_of = |deck: &Path| deck.strip_prefix(root).unwrap_or(deck).to_owned();
    let goldens = decks
        .iter()
        .map(|deck| Goldens::find(deck, root.with_file_name("golden").join(name_of(deck)).with_extension("csv")));
    let goldens: Vec<Goldens> = goldens.collect();
    let claims = Claims::of_inputs(decks.iter().chain(goldens.iter().flat_map(|goldens| &goldens.files)));
    for (path, writer) in [(&arguments.junit, "`--junit`"), (&arguments.report, "`--report`")] {
        path.iter().try_for_each(|path| make_folder_for(path).and_then(|()| claims.claim(path, writer)))?;
    }
    // Decks finish in any order, and are shown in theirs.
    let done = Mutex::new((decks.iter().map(|_| None).collect::<Vec<_>>(), Vec::<Checked>::new(), &mut *console));
    decks.iter().zip(&goldens).enumerate().par_bridge().for_each(|(index, (deck, goldens))| {
        let (name, started, mut own, mut picture) = (name_of(deck), Instant::now(), Console::buffered(), String::new());
        let plot = arguments.plots.as_ref().map(|folder| folder.join(&name).with_extension("png"));
        let verdict = check_deck(arguments, (deck, goldens, &claims), plot.as_deref(), &mut picture, &mut own)
            .inspect_err(|failure| {
                own.print("FAIL: it has an error\n");
                own.error(failure);
            });
        let ([text, messages], seconds) = (own.into_buffers(), started.elapsed().as_secs_f64());
        let (waiting, shown, console) = &mut *done.lock().unwrap_or_else(PoisonError::into_inner);
        waiting[index] =
            Some(Checked { name: name.display().to_string(), verdict: verdict.ok(), text, messages, picture, seconds });
        while let Some(next) = waiting.get_mut(shown.len()).and_then(Option::take) {
            console.print(&format!("{}: {}", next.name, next.text));
            console.message(&next.messages);
            shown.push(next);
        }
    });
    let (_, checked, _) = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    arguments
        .junit
        .iter()
        .try_for_each(|path| Replacement::write_with(path, |file| report::write_junit(file, &checked)))?;
    arguments
        .report
        .iter()
        .try_for_each(|path| Replacement::write_with(path, |file| report::write_html(file, &checked)))?;
    let [passed, broken] =
        [Some(Verdict::Alike), None].map(|verdict| checked.iter().filter(|deck| deck.verdict == verdict).count());
    console.print(&format!("check: {passed} passed, {} failed\n", decks.len() - passed));
    match broken {
        0 => Ok(if passed == decks.len() { Verdict::Alike } else { Verdict::Different }),
        _ => Err(error!("{broken} of the decks could not be checked")),
    }
}

fn check_deck(
    arguments: &Check,
    (deck, goldens, claims): (&Path, &Goldens, &Claims),
    plot: Option<&Path>,
    picture: &mut String,
    console: &mut Console,
) -> Result<Verdict> {
    let want = match Reference::read(&goldens.files, &arguments.allowance, console) {
        Err(_) if arguments.update && (arguments.force || goldens.independent().is_none()) => Reference::default(),
        want => want?,
    };
    let deck = Deck::read(deck, arguments.dialect)?;
    let settings = Settings { draws: plot.is_some(), claims: claims.clone(), ..arguments.native.settings() };
    let has_figure = deck.netlist.variants[0].commands.iter().any(|command| command.item.keyword == "figure");
    let is_table =
        |want: &Waves| want.kind == Kind::Table && want.signals.iter().all(|signal| !signal.name.contains('('));
    let is_of_measures = !want.analyses.is_empty() && want.analyses.iter().all(is_table);
    let (mut recording, mut summary) =
        (Recording::new(!is_of_measures || plot.is_some() && !has_figure), Summary::default());
    runner::run(&deck.netlist, &settings, &mut recording, &mut summary)?;
    let mut got = recording.waves;
    plot.into_iter().try_for_each(|plot| make_folder_for(plot).and_then(|()| summary.draw(plot, got.clone())))?;
    let measures = Some(summary.measures.as_waves()).filter(|table| !table.signals.is_empty());
    // The measures stand for the waveforms of hundreds of samples.
    if measures.is_some() && (is_of_measures || want.analyses.is_empty() && summary.measures.is_sampled()) {
        got.clear();
    }
    got.retain(|waves| !waves.signals.is_empty());
    got.extend(measures);
    let (mut verdict, mut uncompared) = (Verdict::Different, 0);
    if want.analyses.is_empty() {
        console.print(&format!("FAIL: there is no golden {}\n", goldens.main.display()));
    } else {
        let judgement =
            judge(&got, &want, &arguments.allowance, plot.is_some() || arguments.report.is_some(), console)?;
        verdict = judgement.draw(plot.map(|plot| plot.with_extension("diff.png")).as_deref())?;
        uncompared = (0..got.len()).filter(|place| !judgement.compared.contains(place)).count();
        *picture = judgement
            .figure
            .filter(|_| arguments.report.is_some())
            .map(|figure| figure.svg())
            .transpose()?
            .unwrap_or_default();
    }
    if uncompared > 0 {
        console.print(&format!("  no golden holds {uncompared} of the {} analyses and tables\n", got.len()));
    }
    let misses = summary.goals.iter().filter(|goal| !show_goal(goal, console)).count();
    match goldens.independent() {
        _ if !arguments.update || got.is_empty() => {}
        Some(path) if verdict == Verdict::Different && !arguments.force => {
            console.print(&format!("  kept {}, which is no regression record; `--force` replaces it\n", path.display()))
        }
        independent if verdict == Verdict::Different || independent.is_none() && uncompared > 0 => {
            goldens.record(got, &want, console)?;
            verdict = Verdict::Alike;
        }
        _ => {}
    }
    Ok(if misses > 0 { Verdict::Different } else { verdict })
}

/// Returns whether the measure is within its tolerance, if it has one.
fn show_goal(Goal { name, value, wanted, tolerance, noise }: &Goal, console: &mut Console) -> bool {
    // No share of zero is an allowance, so a goal of zero is met within the simulator's noise.
    let distance = value
        .map_or(f64::NAN, |value| if *wanted == 0.0 && value.abs() <= *noise { 0.0 } else { value / wanted - 1.0 });
    let is_met = tolerance.is_none_or(|tolerance| distance.abs() <= tolerance);
    let allowed = tolerance.map_or(String::new(), |tolerance| {
        format!(", allowed {:.0} %{}", 100.0 * tolerance, if is_met { "" } else { ": FAIL" })
    });
    let value = value.map_or("failed".into(), |value| engineering(value, ""));
    console.print(&format!(
        "  {name} = {value}, goal {} ({:+.1} %{allowed})\n",
        engineering(*wanted, ""),
        100.0 * distance
    ));
    is_met
}
