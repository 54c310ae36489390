//! `.eye name signal ui= [start=] [level=]`

use super::watch::{Watch, Watcher};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Scope};
use crate::error::{Result, bail, error};
use crate::netlist::Command;
use crate::netlist::expression::Expression;
use crate::runner::job::signals::Signal;
use crate::study::Findings;
use crate::units::engineering;
use crate::waveform::eye::Eye;
use crate::waveform::plot::{Axis, Panel};
use crate::waveform::quantity;

const RESULTS: [&str; 6] = ["height", "width", "jitter", "rmsjitter", "level", "phase"];

pub struct EyeRequest {
    signal: Signal,
    interval: f64,
    start: f64,
    level: Option<f64>,
}

impl EyeRequest {
    pub fn read(scope: &Scope, command: &Command) -> Result<Self> {
        let usage = || {
            error!("`.eye` takes a name, a signal such as `v(p,n)`, `ui=`, and perhaps `start=` and `level=`")
                .at(command.span)
        };
        let fields = command.fields(scope.text())?;
        let ([_, signal, keyed @ ..], text) = (&fields[..], scope.text()) else { return Err(usage()) };
        let Ok(Expression::Probe(probe)) = signal.expression(text) else { return Err(usage()) };
        let given = scope.parameters(keyed);
        let (interval, start, level) = (given.get("ui"), given.or("start", 0.0), given.get("level"));
        given.check()?;
        match interval.filter(|_| given.unused().is_empty()).ok_or_else(usage)? {
            interval if interval > 0.0 => Ok(EyeRequest { signal: Signal::of(&probe)?.0, interval, start, level }),
            _ => bail!(given.span("ui") => "`ui` must be above zero"),
        }
    }
}

impl Watch for EyeRequest {
    fn results(&self) -> &[&str] {
        &RESULTS
    }

    fn columns(&self, circuit: &Circuit) -> Result<Vec<(String, Target)>> {
        Ok(vec![(self.signal.name(), self.signal.target(circuit)?)])
    }

    fn begin<'a>(&'a self, _: &'a Circuit, _: usize) -> Box<dyn Watcher + Send + 'a> {
        Box::new((self, Eye::new(self.interval, self.start, self.level)))
    }
}

impl Watcher for (&EyeRequest, Eye) {
    fn push(&mut self, time: f64, values: &[f64], columns: &[usize]) {
        self.1.push(time, values[columns[0]]);
    }

    fn findings(self: Box<Self>, name: &str) -> Result<Findings> {
        let signal = self.0.signal.name();
        let unit = quantity(&signal).1;
        let (eye, panel) = self
            .1
            .finish(Axis::new(&signal, unit))
            .ok_or_else(|| error!("`{signal}` never crosses the level of its eye"))?;
        let title = format!("{name}: {} high, {} wide", engineering(eye.height, unit), engineering(eye.width, "s"));
        let values = RESULTS
            .into_iter()
            .zip([eye.height, eye.width, eye.jitter, eye.rms_jitter, eye.level, eye.phase])
            .collect();
        Ok(Findings { values, panels: vec![Panel { title, ..panel }], ..Findings::default() })
    }
}
