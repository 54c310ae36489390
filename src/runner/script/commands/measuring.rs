//! `meas`, whose operands are a script's expressions.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::error::{Result, bail, error};
use crate::netlist::Text;
use crate::runner::measure::{Measure, Operand, Operands};
use crate::runner::report::print::scientific;
use crate::runner::script::value::{Vector, reals};
use crate::runner::script::{Interpreter, command_of};
use crate::waveform::Kind;

/// As in ngspice, a complex vector counts by its real part.
struct Evaluated {
    axis: Vec<f64>,
    vectors: FxHashMap<String, Vector>,
}

impl Operands for Evaluated {
    fn axis(&self) -> &[f64] {
        &self.axis
    }

    fn constant(&self, operand: &Operand) -> Result<Option<f64>> {
        Ok(self.vectors[&operand.text].number().ok())
    }

    fn samples(&self, operand: &Operand, _: bool) -> Result<Cow<'_, [f64]>> {
        match &self.vectors[&operand.text] {
            vector if vector.len() == self.axis.len() => Ok(vector.reals()),
            vector => bail!("`{}` has {} points, and the scale has {}", operand.text, vector.len(), self.axis.len()),
        }
    }
}

pub fn measure(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let text = Text::standalone(arguments, script.circuit().netlist.text.dialect);
    let measure = Measure::read(&text, &command_of("measure", &text))?;
    script.run_unasked()?;
    // A measure of another analysis than the current plot's takes the newest plot of its own kind.
    let (current, kind) = (script.plots.current().name.clone(), script.plots.current().kind);
    let other = measure
        .kind
        .filter(|wanted| *wanted != kind && kind != Kind::Table && !kind.is_derived())
        .filter(|wanted| script.plots.select(wanted.word()).is_ok());
    let result = evaluate(script, &measure);
    other.into_iter().try_for_each(|_| script.plots.select(&current))?;
    script.summary.measures.add_to_last_row(&measure.name, result.as_ref().ok().copied());
    match result {
        Ok(value) => {
            let (plot, name) = script.plots.home(&measure.name);
            plot.define(name, value.into());
            script.print(&format!("{} = {}\n", measure.name, scientific(value)));
        }
        Err(cause) if script.is_fatal => return Err(cause),
        Err(cause) => script.report(measure.failure(&cause)),
    }
    Ok(())
}

fn evaluate(script: &mut Interpreter, measure: &Measure) -> Result<f64> {
    let (mut vectors, mut own) = (FxHashMap::default(), None);
    for (operand, is_signal) in measure.operands() {
        let vector = script.value(&if is_signal && operand.text.parse::<u64>().is_ok() {
            format!("v({})", operand.text)
        } else {
            operand.text.clone()
        })?;
        own = own.or_else(|| Some(vector.axis()?.into_owned()).filter(|axis| is_signal && axis.len() > 1));
        vectors.insert(operand.text.clone(), vector);
    }
    let of_plot = || script.plots.current().scale().map(|scale| reals(&scale.values).into_owned());
    let axis = own.or_else(of_plot).unwrap_or(vec![0.0]);
    if axis.is_empty() {
        return Err(error!("the analysis that it measures has no points"));
    }
    measure.answer(&Evaluated { axis, vectors }, false)
}
