//! Holds the outputs of a `.vec` file to the states that it expects.

use super::watch::{Watch, Watcher};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Scope, read_vectors};
use crate::error::{Result, error};
use crate::netlist::Command;
use crate::runner::job::signals::Signal;
use crate::study::Findings;
use crate::units::engineering;

const RESULTS: [&str; 2] = ["checked", "errors"];
const MISMATCHES_NAMED: usize = 10;

struct Expectation {
    time: f64,
    output: usize,
    is_high: bool,
    threshold: f64,
}

pub struct VectorCheck {
    outputs: Vec<Signal>,
    /// In the order of their times.
    expected: Vec<Expectation>,
}

impl VectorCheck {
    /// None if the file has only inputs.
    pub fn read(scope: &Scope, command: &Command) -> Result<Option<Self>> {
        let (table, mut outputs, mut expected) = (read_vectors(scope, command)?, Vec::new(), Vec::new());
        for column in table.columns.iter().filter(|column| matches!(column.direction, 'o' | 'b')) {
            let rows = table.times.iter().zip(&column.states).enumerate();
            for (_, (time, state)) in
                rows.filter(|&(row, (_, state))| table.is_output(column, row) && b"01lh".contains(state))
            {
                let is_high = b"1h".contains(state);
                let threshold = column.thresholds[usize::from(is_high)];
                expected.push(Expectation { time: time + column.delays[1], output: outputs.len(), is_high, threshold });
            }
            outputs.push(Signal::Voltage(column.node.clone(), None));
        }
        expected.sort_by(|a, b| a.time.total_cmp(&b.time));
        Ok((!expected.is_empty()).then_some(VectorCheck { outputs, expected }))
    }
}

struct Checking<'a> {
    check: &'a VectorCheck,
    last: Option<(f64, Vec<f64>)>,
    /// The voltage at each expectation so far.
    seen: Vec<f64>,
}

impl Watch for VectorCheck {
    fn results(&self) -> &[&str] {
        &RESULTS
    }

    fn columns(&self, circuit: &Circuit) -> Result<Vec<(String, Target)>> {
        self.outputs.iter().map(|signal| Ok((signal.name(), signal.target(circuit)?))).collect()
    }

    fn begin<'a>(&'a self, _: &'a Circuit, _: usize) -> Box<dyn Watcher + Send + 'a> {
        Box::new(Checking { check: self, last: None, seen: Vec::new() })
    }
}

impl Watcher for Checking<'_> {
    fn push(&mut self, time: f64, values: &[f64], columns: &[usize]) {
        let now: Vec<f64> = columns.iter().map(|&column| values[column]).collect();
        for expected in self.check.expected[self.seen.len()..].iter().take_while(|expected| expected.time <= time) {
            let value = now[expected.output];
            self.seen.push(match &self.last {
                Some((before, old)) => {
                    value + (old[expected.output] - value) * (time - expected.time) / (time - before)
                }
                None if expected.time < time => f64::NAN,
                None => value,
            });
        }
        self.last = Some((time, now));
    }

    fn findings(self: Box<Self>, _: &str) -> Result<Findings> {
        let is_wrong = |(expected, volts): &(&Expectation, &f64)| {
            if expected.is_high { **volts < expected.threshold } else { **volts > expected.threshold }
        };
        let wrong: Vec<_> = self.check.expected.iter().zip(&self.seen).filter(is_wrong).collect();
        let checked = self.seen.iter().filter(|volts| !volts.is_nan()).count();
        let summary = error!("{} of {checked} outputs are not as the vector file expects", wrong.len());
        let warning = wrong.iter().take(MISMATCHES_NAMED).fold(summary, |warning, (expected, volts)| {
            let (signal, time) = (self.check.outputs[expected.output].name(), engineering(expected.time, "s"));
            warning.with_note(format!(
                "{signal} is {} at {time}, and should be {}",
                engineering(**volts, "V"),
                u8::from(expected.is_high)
            ))
        });
        Ok(Findings {
            values: RESULTS.into_iter().zip([checked as f64, wrong.len() as f64]).collect(),
            warning: (!wrong.is_empty()).then_some(warning),
            ..Findings::default()
        })
    }
}
