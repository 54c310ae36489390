//! What follows a job's main analyses: spectra, and the analyses of the linearised circuit.

use super::plan::Plan;
use super::request::Request;
use super::{Job, Outcome};
use crate::error::Result;
use crate::runner::Observer;
use crate::waveform::Kind;

impl Job<'_> {
    /// The spectra of the transient, and the analyses of the linearised circuit.
    pub(super) fn derive(self, plan: &Plan, observer: &mut dyn Observer, outcome: &mut Outcome) -> Result<()> {
        let transient = outcome.waves.iter().rposition(|waves| waves.kind == Kind::Transient);
        for (request, transient) in plan.spectra.iter().filter_map(|request| Some((request, transient?))) {
            match request.take(&outcome.waves[transient]) {
                Ok((text, spectra)) => {
                    observer.text(&text);
                    for (waves, panel) in spectra {
                        if observer.wants_waves() {
                            observer.waves(waves.clone())?;
                        }
                        outcome.pictures.extend(self.runner.settings.draws.then_some(panel));
                        outcome.waves.push(waves);
                    }
                }
                Err(fault) => self.runner.warn(observer, [plan.leave_out(fault.at(request.span))?]),
            }
        }
        for (request, span) in &plan.requests {
            if let Request::Linear(request) = request
                && let Err(fault) = self.analyse_linear(request, plan, observer, outcome)
            {
                self.runner.settings.check_stop()?;
                self.runner.warn(observer, [plan.leave_out(fault.at(*span))?]);
            }
        }
        Ok(())
    }

    /// The tables that read the results of those too.
    pub(super) fn print_tables(self, plan: &Plan, observer: &mut dyn Observer, outcome: &Outcome) {
        for waves in
            outcome.waves.iter().filter(|waves| matches!(waves.kind, Kind::SParameters | Kind::Noise | Kind::Spectrum))
        {
            let tables = plan.tables.iter().filter(|table| table.kind.or(plan.main_kind()) == Some(waves.kind));
            tables.for_each(|table| observer.text(&table.render(&Request::OperatingPoint, waves)));
        }
    }
}
