//! Runs the dot statements at every point of every `.alter` variant, side by side where there are several.

use rayon::prelude::*;

use super::Sweep;
use super::shard::{Identity, Journal, Rows, Shard};
use crate::circuit::{Context, Scope, Setup};
use crate::error::{Result, bail};
use crate::netlist::spelling::bare_number;
use crate::runner::job::{Job, Outcome, Override};
use crate::runner::measure::table::{Row, SAMPLE};
use crate::runner::{Observer, Recording, Runner, Summary};

/// Points that run side by side. Their waveforms wait in memory until their turn to be written.
const POINTS_IN_FLIGHT: usize = 64;

/// A point that has been run.
struct Point {
    row: Row,
    recording: Recording,
    outcome: Outcome,
    done: Result<()>,
}

impl Runner<'_> {
    /// Leaves what the last point kept in `outcome`. A script that asks for an analysis or for signals gets a single run.
    pub(in crate::runner) fn run_statements(
        &self,
        setup: &Setup,
        with: Option<Override>,
        observer: &mut dyn Observer,
        summary: &mut Summary,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (keeps_all, is_asked) =
            (with.is_some(), with.as_ref().is_some_and(|with| !with.requests.is_empty() || !with.saves.is_empty()));
        let (variants, context) = (&self.netlist.variants, Context::new(&self.netlist.text, setup));
        let sweeps = variants
            .iter()
            .map(|block| Sweep::read(&Scope::top(&context, block), self.settings))
            .collect::<Result<Vec<_>>>()?;
        let job = Job { runner: self, block: &variants[0], setup, keeps_all };
        if sweeps.iter().any(|sweep| sweep.seed().is_some() && sweep.count() > 1)
            || variants[0].commands.iter().any(|command| matches!(&*command.item.keyword, "figure" | "eye" | "irdrop"))
        {
            observer.draws_itself();
        }
        if is_asked || matches!((&sweeps[..], self.settings.shard), ([sweep], None) if sweep.is_single()) {
            let done = job.run(with, observer, outcome);
            summary.add(outcome);
            return done;
        }
        sweeps.iter().find_map(Sweep::seed).into_iter().for_each(|seed| observer.text(&format!("seed = {seed}\n")));
        let count = sweeps.iter().map(Sweep::count).sum();
        let identity =
            Identity::new(&self.netlist, &Scope::top(&context, &variants[variants.len() - 1]), self.settings, count)?;
        let resumes = !observer.wants_waves() && !self.settings.draws;
        let journal = self
            .settings
            .journal
            .as_deref()
            .filter(|_| !keeps_all)
            .map(|path| Journal::open(path, &identity, resumes))
            .transpose()?;
        let (journal, finished) = journal.map_or((None, Rows::new()), |(journal, rows)| (Some(journal), rows));
        if let Some(journal) = journal.as_ref().filter(|_| !finished.is_empty()) {
            observer.note(&format!("resuming: {} points are finished in {}\n", finished.len(), journal.path.display()));
        }
        summary.shard = self.settings.shard.map(|_| (identity, Rows::new()));
        Points { job, sweeps: &sweeps, count, journal }.run(finished, observer, summary).map(|last| *outcome = last)
    }
}

struct Points<'a> {
    job: Job<'a>,
    sweeps: &'a [Sweep],
    count: usize,
    journal: Option<Journal>,
}

impl Points<'_> {
    fn run_point(&self, point: usize, wants_waves: bool) -> Point {
        let (mut variant, mut index, runner) = (0, point, self.job.runner);
        while index >= self.sweeps[variant].count() {
            (index, variant) = (index - self.sweeps[variant].count(), variant + 1);
        }
        let ((setup, mut swept), mut recording, mut outcome) =
            (self.sweeps[variant].point(index, self.job.setup), Recording::new(wants_waves), Outcome::default());
        let job = Job { setup: &setup, block: &runner.netlist.variants[variant], ..self.job };
        let mut done = runner.settings.check_stop().and_then(|()| job.run(None, &mut recording, &mut outcome));
        outcome.waves.retain(|_| job.keeps_all && point + 1 == self.count);
        outcome.maps.clear();
        if self.sweeps.len() > 1 {
            swept.insert(0, ("alter#".into(), variant as f64 + 1.0));
        }
        let row = outcome.row(swept, variant + 1);
        if let (Some(journal), Ok(())) = (&self.journal, &done) {
            done = journal.add(point, &row);
        }
        Point { row, recording, outcome, done }
    }

    fn run(&self, mut finished: Rows, observer: &mut dyn Observer, summary: &mut Summary) -> Result<Outcome> {
        let (runner, wants_waves) = (self.job.runner, observer.wants_waves());
        let own: Vec<usize> =
            (0..self.count).filter(|&point| runner.settings.shard.unwrap_or(Shard::WHOLE).holds(point)).collect();
        let batch = rayon::current_num_threads().max(POINTS_IN_FLIGHT)
            * if wants_waves || runner.settings.draws { 1 } else { 8 };
        let (mut last, mut failures) = (Outcome::default(), 0);
        for (rank, points) in own.chunks(batch).enumerate() {
            let run: Vec<Option<Point>> = points
                .par_iter()
                .with_max_len(1)
                .map(|&point| (!finished.contains_key(&point)).then(|| self.run_point(point, wants_waves)))
                .collect();
            let stopped = runner.settings.check_stop();
            // What fails at every one of the first points is a fault of the deck, not of a point.
            let is_hopeless = rank == 0
                && (points.len() > 8 || own.len() == self.count)
                && run.iter().all(|point| point.as_ref().is_some_and(|point| point.done.is_err()));
            for (&index, point) in points.iter().zip(run) {
                let resumed = || Point {
                    row: finished.remove(&index).unwrap_or_default().0,
                    recording: Recording::default(),
                    outcome: Outcome::default(),
                    done: Ok(()),
                };
                summary.analyses += usize::from(point.is_none());
                let Point { row, recording, mut outcome, done } = point.unwrap_or_else(resumed);
                if stopped.is_err() && done.is_err() {
                    continue;
                }
                let label = row
                    .swept
                    .iter()
                    .map(|(name, value)| format!("{name} = {}", bare_number(*value)))
                    .collect::<Vec<_>>()
                    .join(", ");
                recording.replay(observer, &label)?;
                summary.count(&mut outcome, &label, self.count > 1 && row.swept.iter().any(|(name, _)| name == SAMPLE));
                match &mut summary.shard {
                    Some((_, rows)) => _ = rows.insert(index, (row, done.is_ok())),
                    None => summary.measures.add_row(&row),
                }
                match done.map_err(|failure| failure.with_note(format!("at {label}"))) {
                    Ok(()) => {}
                    Err(failure) if is_hopeless => return Err(failure),
                    Err(failure) => {
                        failures += 1;
                        runner.warn(observer, [failure]);
                    }
                }
                last = outcome;
            }
            stopped?;
            observer.progress(((rank + 1) * batch) as f64 / own.len() as f64);
        }
        summary.is_complete = true;
        if failures > 0 {
            bail!("{failures} of {} sweep points failed; the others are complete", own.len());
        }
        Ok(last)
    }
}
