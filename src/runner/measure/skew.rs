//! `.skew name reference sinks… vdd= [placement=]`: the skew report on the deck's own transient.

use super::watch::{Watch, Watcher};
use crate::circuit::equations::Target;
use crate::circuit::{Circuit, Scope};
use crate::error::{Result, bail};
use crate::netlist::Command;
use crate::netlist::fields::Field;
use crate::runner::job::saves::{Catalogue, Save};
use crate::runner::job::signals::Signal;
use crate::study::Findings;
use crate::study::placement::Placement;
use crate::study::skew::{Skew, spread};
use crate::waveform::arrivals::Arrivals;
use crate::waveform::bounds;

const RESULTS: [&str; 7] = ["skew", "rise", "fall", "earliest", "latest", "slew", "sinks"];

pub struct SkewRequest {
    supply: f64,
    /// The reference, then the sinks.
    signals: Vec<Save>,
    placement: Placement,
}

impl SkewRequest {
    pub fn read(scope: &Scope, command: &Command) -> Result<Self> {
        let (text, fields) = (scope.text(), command.fields(scope.text())?);
        let (words, keyed) = fields.split_at(fields.iter().position(Field::is_keyed).unwrap_or(fields.len()));
        let given = scope.parameters(keyed);
        let file = keyed.iter().find(|field| text.get(field.key) == "placement").filter(|_| given.has("placement"));
        let placement = file
            .map(|file| Placement::read(&text.find_file(file.span)?, given.positive("unit", 1e-6)?, given.word("net")))
            .transpose()?
            .unwrap_or_default();
        let has_sinks = if file.is_some() {
            words.len() == 2 && placement.names.len() == placement.places.len()
        } else {
            words.len() > 2
        };
        if !has_sinks || !given.has("vdd") || given.unused().iter().any(|(key, _)| *key != "vdd") {
            bail!(command.span => "`.skew` takes a name, the clock's node, `vdd=`, and either the sinks or a `placement=` file with their names");
        }
        let mut signals = Vec::new();
        for word in words[1..].iter().map(|word| text.get(word.span)) {
            signals.extend(Save::read(
                &if word.contains('(') { word.into() } else { format!("v({word})") },
                text.dialect,
                false,
            )?);
        }
        signals.extend(placement.names.iter().map(|name| Save::Signal(Signal::Voltage(name.clone(), None))));
        let supply = given.positive("vdd", 1.0)?;
        given.check().map(|()| SkewRequest { supply, signals, placement })
    }
}

impl Watch for SkewRequest {
    fn results(&self) -> &[&str] {
        &RESULTS
    }

    fn begin<'a>(&'a self, _: &'a Circuit, columns: usize) -> Box<dyn Watcher + Send + 'a> {
        Box::new((self, Arrivals::new((0..columns).map(|_| (0.0, self.supply)))))
    }

    fn columns(&self, circuit: &Circuit) -> Result<Vec<(String, Target)>> {
        let catalogue = Catalogue::of(circuit);
        Ok(self.signals.iter().map(|save| save.columns(&catalogue)).collect::<Result<Vec<_>>>()?.concat())
    }
}

impl Watcher for (&SkewRequest, Arrivals) {
    fn push(&mut self, time: f64, values: &[f64], columns: &[usize]) {
        self.1.push(time, columns.iter().map(|&column| values[column]));
    }

    fn findings(self: Box<Self>, name: &str) -> Result<Findings> {
        let (skew, placement) = (Skew::of(&self.1)?, &self.0.placement);
        let (earliest, latest) = bounds(skew.main_edge().iter().copied());
        let values = [
            skew.worst(),
            spread(&skew.delays[0]),
            spread(&skew.delays[1]),
            earliest,
            latest,
            skew.slowest_slew(),
            skew.main_edge().len() as f64,
        ];
        let maps = (!placement.places.is_empty()).then(|| skew.maps(name, placement, latest - earliest));
        Ok(Findings {
            values: RESULTS.into_iter().zip(values).filter(|(_, value)| value.is_finite()).collect(),
            panels: maps.into_iter().flatten().collect(),
            table: Some(skew.table(name, placement)),
            ..Findings::default()
        })
    }
}
