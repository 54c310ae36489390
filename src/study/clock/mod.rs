//! `.clocktree`: generates clock trunks, repairs their skew and simulates them, after Terai et al., "A Clock
//! Distribution Circuit Layout Design Tool for Large-scale and High-speed ASICs".

mod buffer;
mod handover;
mod layout;
mod network;
mod repair;
mod simulate;
mod specification;

use std::sync::Arc;

use self::buffer::Buffer;
use self::layout::Layout;
use self::network::Network;
use self::simulate::Tree;
use self::specification::Specification;
use super::skew::spread;
use super::{Findings, Statement};
use crate::analysis::Statistics;
use crate::circuit::Addition;
use crate::error::{Result, error};
use crate::files::Replacement;
use crate::netlist::parasitics::write_dspf;
use crate::units::engineering;
use crate::waveform::bounds;

pub fn design(statement: &Statement) -> Result<Findings> {
    let (specification, text) = (Specification::read(statement)?, statement.scope.text());
    let buffer = Buffer::read(statement)?;
    let terminals = [statement.field("in"), statement.field("supply")]
        .map(|field| field.map(|field| text.get(field.span).to_owned()));
    let [dspf, buffers, sinks, netlist] =
        ["dspf", "buffers", "sinks", "netlist"].map(|key| handover::output(statement, key));
    let (dspf, buffers, sinks, netlist) = (dspf?, buffers?, sinks?, netlist?);
    let compares = statement.given.or("compare", 1.0) != 0.0;
    statement.finish_reading()?;
    let model = buffer.characterise(statement, specification.supply)?;
    let layout = Layout::generate(&specification, model)?;
    let network = Network::extract(&specification, &layout);
    let name = text.get(statement.name).to_owned();
    if let Some(path) = dspf {
        Replacement::write_with(&path, |file| write_dspf(file, &network.parasitics(&name, &specification)))?;
    }
    let [by_region, by_sensitivity] = repair::repair(&specification, &layout, &network, model.ohms, statement.options)?;
    let tree = Arc::new(Tree { name, specification, layout, network, buffer });
    let (specification, layout, mut statistics) = (&tree.specification, &tree.layout, Statistics::default());
    let none = vec![false; by_region.is_dummy.len()];
    let (before, power_before) = tree.simulate(statement, &none, &mut statistics)?;
    let (after, power) = tree.simulate(statement, &by_region.is_dummy, &mut statistics)?;
    buffers.iter().try_for_each(|path| tree.write_buffers(path, &by_region.is_dummy))?;
    sinks.iter().try_for_each(|path| tree.write_sinks(path, &after))?;
    netlist.iter().try_for_each(|path| tree.write_netlist(path, statement, &by_region.is_dummy, &after))?;
    if specification.target > 0.0 && spread(&after.delays[0]) > specification.target {
        let [skew, target, judged] =
            [spread(&after.delays[0]), specification.target, by_region.skew].map(|seconds| engineering(seconds, "s"));
        let cause = match by_region.skew > specification.target {
            true => by_region.obstacle.into(),
            false => format!("the linear model of the buffers, which guides it, gives {judged}"),
        };
        statement
            .scope
            .context
            .warn(error!("the repair stopped at a skew of {skew}, short of {target}: {cause}").at(statement.span));
    }
    let ((sparsest, densest), (earliest, latest)) =
        (specification.placement.density_range(), bounds(after.delays[0].iter().copied()));
    let (earliest_before, latest_before) = bounds(before.delays[0].iter().copied());
    let mut values = vec![
        ("flops", specification.placement.places.len() as f64),
        ("sparsest", sparsest),
        ("densest", densest),
        ("trunks", layout.trunks.len() as f64),
        ("rows", layout.rows.len() as f64),
        ("wv", layout.vertical_width),
        ("wh", layout.horizontal_width),
        ("rs", model.ohms),
        ("cin", model.input_farads),
        ("load", layout.farads),
        ("pins", specification.flop_farads.iter().sum()),
    ];
    values.extend(
        ["stage1", "stage2", "stage3", "stage4"].into_iter().zip(layout.stages.iter().map(|&count| count as f64)),
    );
    values.extend(
        ["predriver1", "predriver2", "predriver3"].into_iter().zip(layout.predrivers.iter().map(|&count| count as f64)),
    );
    values.extend([
        (
            "buffers",
            (layout.trunks.len() * layout.stages.iter().sum::<usize>() + layout.predrivers.iter().sum::<usize>())
                as f64,
        ),
        ("skew_before", spread(&before.delays[0])),
        ("skew_before_fall", spread(&before.delays[1])),
        ("awe_before", by_region.skew_before),
        ("skew_after", spread(&after.delays[0])),
        ("skew_after_fall", spread(&after.delays[1])),
        ("awe_after", by_region.skew),
        ("dummies", by_region.dummies() as f64),
        ("earliest_before", earliest_before),
        ("latest_before", latest_before),
        ("earliest", earliest),
        ("latest", latest),
        ("slew_before", before.slowest_slew()),
        ("slew", after.slowest_slew()),
        ("power_before", power_before),
        ("power", power),
    ]);
    if compares {
        let (skew, _) = tree.simulate(statement, &by_sensitivity.is_dummy, &mut statistics)?;
        values.extend([
            ("skew_sensitivity", spread(&skew.delays[0])),
            ("dummies_sensitivity", by_sensitivity.dummies() as f64),
        ]);
    }
    let [left, right] =
        [("before", &before, &none), ("after", &after, &by_region.is_dummy)].map(|(when, skew, is_dummy)| {
            let title = format!("{when} repair: skew {}", engineering(spread(&skew.delays[0]), "s"));
            let [heat, surface] = skew.maps(&title, &specification.placement, spread(&before.delays[0]));
            [layout.draw(&format!("{when} repair"), &specification.placement, is_dummy), heat, surface]
        });
    let panels = left.into_iter().zip(right).flat_map(|(left, right)| [left, right]).collect();
    let table = Some(after.table(&tree.name, &specification.placement));
    let addition = match terminals {
        [Some(input), Some(supply)] => {
            let build = move |fixture: &mut crate::circuit::Fixture| {
                let terminals = [fixture.node(&input), fixture.node(&supply)];
                tree.build(fixture, terminals, &by_region.is_dummy, false).map(drop)
            };
            Some(Addition { name: statement.name, span: statement.span, build: Arc::new(build) })
        }
        [None, None] => None,
        _ => crate::error::bail!("to join the deck's circuit, the tree needs both `in=` and `supply=`"),
    };
    Ok(Findings { text: String::new(), warning: None, values, panels, table, addition, statistics })
}
