//! Draws the figures of one run.

use super::figure::Figure;
use crate::circuit::Scope;
use crate::error::{Result, Span, error};
use crate::runner::job::plan::Plan;
use crate::runner::job::{Job, Outcome};
use crate::waveform::Kind;

/// How many signals get their band drawn unasked.
const SIGNALS_SHOWN: usize = 4;

impl Job<'_> {
    /// Monte Carlo with no `.figure` draws the signals that it keeps.
    pub fn draws_bands(self, plan: &Plan) -> bool {
        self.runner.settings.draws
            && self.setup.is_monte_carlo()
            && plan.figures.is_empty()
            && self.block.commands.iter().all(|command| command.item.keyword != "figure")
    }

    pub fn draw(self, scope: &Scope, plan: &Plan, outcome: &mut Outcome) -> Result<()> {
        let waves_of =
            |kind: Option<Kind>| outcome.waves.iter().rfind(|waves| Some(waves.kind) == kind.or(plan.main_kind()));
        let kept = waves_of(None)
            .filter(|waves| self.draws_bands(plan) && waves.axis.len() > 1)
            .into_iter()
            .flat_map(|waves| &waves.signals);
        let names: Vec<String> = kept
            .filter(|signal| signal.name.starts_with('v') && !signal.values.is_complex())
            .take(SIGNALS_SHOWN)
            .map(|signal| signal.name.clone())
            .collect();
        let unasked = (!names.is_empty()).then(|| Figure::of_signals(&names, Span::default()));
        let draw = |figure: &Figure| {
            let waves = waves_of(figure.kind).ok_or_else(|| error!("the analysis that this figure draws was not run"));
            waves.and_then(|waves| figure.draw(scope, waves)).map_err(|error| error.at(figure.span))
        };
        outcome.panels = plan.figures.iter().chain(&unasked).map(draw).collect::<Result<_>>()?;
        Ok(())
    }
}
