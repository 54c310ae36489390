//! Runs a deck's studies, whose results are parameters of the rest of the deck.

use super::{Job, Outcome};
use crate::circuit::{Context, Scope, Setup};
use crate::error::Result;
use crate::runner::Observer;
use crate::runner::report::print::scientific;
use crate::study::{self, Findings};

impl Job<'_> {
    pub(super) fn list(self, findings: &[(String, f64)], observer: &mut dyn Observer) {
        if !self.setup.is_monte_carlo() {
            observer.text(
                &findings.iter().map(|(name, value)| format!("{name} = {}\n", scientific(*value))).collect::<String>(),
            );
        }
    }

    /// Adds the results of the deck's studies to the parameters. Each sees the results of those before it.
    pub fn with_studies(self, mut setup: Setup, observer: &mut dyn Observer, outcome: &mut Outcome) -> Result<Setup> {
        setup.additions.clear();
        for command in self.block.commands.iter().filter(|command| study::is_keyword(&command.item.keyword)) {
            let context = Context::new(&self.runner.netlist.text, &setup);
            let scope = Scope::top(&context, self.block);
            if !scope.holds(command.guard)? {
                continue;
            }
            let (name, mut findings) = study::run(&scope, &command.item)?;
            self.runner.warn(observer, context.take_warnings());
            (outcome.draws, outcome.analyses) = (context.draws(), outcome.analyses + 1);
            let (addition, values) = (findings.addition.take(), self.record(name, findings, observer, outcome)?);
            drop(scope);
            setup.additions.extend(addition);
            setup.parameters.extend(values);
        }
        Ok(setup)
    }

    /// Passes on a study's table and maps, and returns its values by their full names.
    pub(super) fn record(
        self,
        name: &str,
        findings: Findings,
        observer: &mut dyn Observer,
        outcome: &mut Outcome,
    ) -> Result<Vec<(String, f64)>> {
        outcome.statistics += findings.statistics;
        if !findings.text.is_empty() && !self.setup.is_monte_carlo() {
            observer.text(&findings.text);
        }
        outcome.maps.extend(findings.panels.into_iter().filter(|_| self.runner.settings.draws));
        findings.table.filter(|_| observer.wants_waves()).into_iter().try_for_each(|table| observer.waves(table))?;
        Ok(findings.values.into_iter().map(|(result, value)| (format!("{name}.{result}"), value)).collect())
    }
}
