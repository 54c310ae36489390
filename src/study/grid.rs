//! A power grid's supplies, and the map of its drops.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::circuit::Circuit;
use crate::device::bank::Node;
use crate::waveform::bounds;
use crate::waveform::plot::{Axis, Grid};

/// A map has at most so many cells to a side, and about so many nodes to a cell.
const MOST_CELLS: f64 = 128.0;
const NODES_PER_CELL: f64 = 4.0;
/// A cell without a node takes the mean of its neighbours, up to so many cells from the nearest node.
const FILLED: usize = 3;

/// Each node's voltage without any load: that of the supply which the least resistance joins it to. NaN if there is none.
pub fn unloaded_voltages(circuit: &Circuit) -> Vec<f64> {
    let mut neighbours: Vec<Vec<(Node, f64, f64)>> = vec![Vec::new(); circuit.names.count()];
    let resistors = circuit.conductances.iter().map(|link| (link.a, link.b, link.value.recip().abs(), 0.0));
    let inductors =
        circuit.inductors.iter().map(|(inductor, _)| (inductor.from, inductor.to, inductor.ohms.abs(), 0.0));
    let supplies = circuit.voltage_branches.iter().filter_map(|branch| {
        let source = Some(&circuit.sources[branch.source?]).filter(|source| source.stimulus.is_none())?;
        Some((branch.minus, branch.plus, 0.0, source.dc_value()))
    });
    for (a, b, ohms, rise) in resistors.chain(inductors).chain(supplies) {
        neighbours[a.index()].push((b, ohms, rise));
        neighbours[b.index()].push((a, ohms, -rise));
    }
    // Dijkstra's search. Positive numbers are ordered as their bits are.
    let (mut volts, mut front) = (vec![f64::NAN; neighbours.len()], BinaryHeap::from([Reverse((0, 0, 0))]));
    while let Some(Reverse((ohms, node, level))) = front.pop() {
        let (ohms, level) = (f64::from_bits(ohms), f64::from_bits(level));
        if volts[node].is_nan() {
            volts[node] = level;
            let onward = neighbours[node].iter().filter(|(next, ..)| volts[next.index()].is_nan());
            front.extend(
                onward.map(|(next, more, rise)| {
                    Reverse(((ohms + more).to_bits(), next.index(), (level + rise).to_bits()))
                }),
            );
        }
    }
    circuit.names.nodes().map(|node| volts[circuit.names.representative(node).index()]).collect()
}

/// The last two numbers between the underscores of a name such as `n1_5114_647`.
pub fn place_in_name(name: &str) -> Option<(f64, f64)> {
    let mut numbers = name.rsplit('_').map(|part| part.parse::<f64>().ok().filter(|number| number.is_finite()));
    let (y, x) = (numbers.next()??, numbers.next()??);
    numbers.next().map(|_| (x, y))
}

/// The worst drop in each cell. None if the places cover no area.
pub fn drop_map(drops: &[((f64, f64), f64)]) -> Option<Grid> {
    let [(left, right), (bottom, top)] =
        [bounds(drops.iter().map(|drop| drop.0.0)), bounds(drops.iter().map(|drop| drop.0.1))];
    (right > left && top > bottom).then_some(())?;
    let side = (drops.len() as f64 / NODES_PER_CELL).sqrt().clamp(2.0, MOST_CELLS) as usize;
    let cell = |share: f64| ((share * side as f64) as usize).min(side - 1);
    let mut values = vec![f64::NAN; side * side];
    for &((x, y), drop) in drops {
        let value = &mut values[cell((y - bottom) / (top - bottom)) * side + cell((x - left) / (right - left))];
        *value = value.max(drop);
    }
    for _ in 0..FILLED {
        let filled = |index: usize| {
            let (row, column) = (index / side, index % side);
            let beside =
                [(row.wrapping_sub(1), column), (row + 1, column), (row, column.wrapping_sub(1)), (row, column + 1)];
            let known = beside
                .into_iter()
                .filter(|&(row, column)| row.max(column) < side)
                .map(|(row, column)| values[row * side + column]);
            let (sum, count) = known
                .filter(|value| !value.is_nan())
                .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
            if values[index].is_nan() { sum / count } else { values[index] }
        };
        values = (0..values.len()).map(filled).collect();
    }
    let worst = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    Some(Grid {
        side,
        origin: (left, bottom),
        size: (right - left, top - bottom),
        values,
        top: worst,
        axis: Axis::new("drop", "V"),
    })
}
