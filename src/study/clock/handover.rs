//! What a designer takes away: tables of the buffers and of the sinks, and a netlist that runs by itself.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::simulate::Tree;
use crate::circuit::plain::{PlainCircuit, option_line};
use crate::circuit::{Context, Fixture, Scope, Setup};
use crate::error::Result;
use crate::files::Replacement;
use crate::netlist::spelling::bare_number;
use crate::study::Statement;
use crate::study::skew::Skew;
use crate::waveform::rows::text_cell;

/// The file that `key` names, reserved for it.
pub fn output(statement: &Statement, key: &'static str) -> Result<Option<PathBuf>> {
    let path = statement
        .field(key)
        .map(|field| PathBuf::from(statement.scope.text().as_written(field.span).trim_matches(['"', '\''])));
    path.iter().try_for_each(|path| statement.scope.context.setup.claims.claim(path, key))?;
    Ok(path)
}

fn cells(numbers: &[f64]) -> String {
    numbers.iter().map(|&number| bare_number(number)).collect::<Vec<_>>().join(",")
}

impl Tree {
    /// Every stage from the input on. The pre-drivers stand in the middle of the chip.
    pub fn write_buffers(&self, path: &Path, is_dummy: &[bool]) -> Result<()> {
        let (Tree { name, layout, .. }, placement) = (self, &self.specification.placement);
        let mut rows = Vec::new();
        for (stage, &count) in layout.predrivers.iter().enumerate() {
            rows.extend((0..count).map(|index| {
                (format!("pre{stage}.b{index}"), (placement.size.0 / 2.0, placement.size.1 / 2.0), false)
            }));
        }
        for (trunk, &x) in layout.trunks.iter().enumerate() {
            for (stage, &count) in layout.stages.iter().enumerate() {
                let is_dummy = |index: usize| stage + 1 == layout.stages.len() && is_dummy[trunk * count + index];
                let places = layout.spaced(trunk, count).into_iter().enumerate();
                rows.extend(places.map(|(index, y)| (format!("t{trunk}.s{stage}.b{index}"), (x, y), is_dummy(index))));
            }
        }
        Replacement::write_with(path, |file| {
            writeln!(file, "name,x,y,cell")?;
            rows.iter().try_for_each(|(own, (x, y), is_dummy)| {
                let place = cells(&[x + placement.origin.0, y + placement.origin.1]);
                writeln!(
                    file,
                    "{},{place},{}",
                    text_cell(&format!("{name}.{own}")),
                    if *is_dummy { "dummy" } else { "buffer" }
                )
            })
        })
    }

    pub fn write_sinks(&self, path: &Path, skew: &Skew) -> Result<()> {
        let placement = &self.specification.placement;
        Replacement::write_with(path, |file| {
            writeln!(file, "name,x,y,capacitance,arrival_rise,arrival_fall,slew_rise,slew_fall")?;
            placement.places.iter().enumerate().try_for_each(|(flop, (x, y))| {
                let [arrivals, slews] =
                    [&skew.delays, &skew.slews].map(|edges| cells(&[edges[0][flop], edges[1][flop]]));
                let own =
                    cells(&[x + placement.origin.0, y + placement.origin.1, self.specification.flop_farads[flop]]);
                writeln!(file, "{},{own},{arrivals},{slews}", text_cell(&placement.name(flop)))
            })
        })
    }

    /// Plain SPICE with its own models, sources and analysis, which measures the earliest and the latest sink.
    pub fn write_netlist(&self, path: &Path, statement: &Statement, is_dummy: &[bool], skew: &Skew) -> Result<()> {
        let (period, half) = (self.specification.period, bare_number(self.specification.supply / 2.0));
        let setup = Setup { plain_edge: Some(period), ..statement.scope.context.setup.clone() };
        let context = Context::new(statement.scope.text(), &setup);
        let scope = Scope::top(&context, statement.scope.block);
        let mut fixture = Fixture::new(&scope, statement.options, statement.name, statement.span);
        let ([input, supply], _) = self.add_sources(&mut fixture);
        let flops = self.build(&mut fixture, [input, supply], is_dummy, true)?;
        let circuit = fixture.finish()?;
        let (plain, arrivals) = (PlainCircuit::new(&circuit, period)?, &skew.delays[0]);
        let by_arrival = |&a: &usize, &b: &usize| arrivals[a].total_cmp(&arrivals[b]);
        let ends = [("earliest", (0..flops.len()).min_by(by_arrival)), ("latest", (0..flops.len()).max_by(by_arrival))];
        Replacement::write_with(path, |file| {
            writeln!(file, "The clock tree {}\n{}{}", self.name, plain.text, option_line(statement.options))?;
            writeln!(file, ".tran {} {}", bare_number(period / 500.0), bare_number(period))?;
            for (name, flop) in ends {
                let (from, to) = (plain.node(input), plain.node(flops[flop.unwrap_or(0)]));
                writeln!(
                    file,
                    ".save v({from}) v({to})\n.measure tran {name} trig v({from}) val={half} rise=1 targ v({to}) val={half} rise=1"
                )?;
            }
            writeln!(file, ".measure tran skew param='latest-earliest'\n.end")
        })
    }
}
