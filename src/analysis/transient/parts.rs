//! The parts of a circuit that share nothing but ground and ideal sources. What happens in one says nothing of another.

use crate::circuit::equations::Equations;
use crate::circuit::sets::Sets;
use crate::linear::entries;

pub struct Parts {
    /// The part of each place. A known voltage is one by itself.
    pub of_place: Vec<u32>,
    pub count: usize,
    /// A part, and the place of a known voltage that it touches.
    pub feeds: Vec<(u32, u32)>,
}

impl Parts {
    pub fn new(equations: &Equations) -> Self {
        let (total, unknowns) = (equations.total as u32, equations.unknowns as u32);
        let (mut sets, mut feeds) = (Sets::new(equations.total), Vec::new());
        let mut link = |unknown: u32, other: u32| match other < unknowns {
            true => _ = sets.join(unknown, other),
            false => feeds.extend((other + 1 < total).then_some((unknown, other))),
        };
        let constants = entries(&equations.conductance).chain(entries(&equations.capacitance));
        constants.filter(|(row, column, _)| row != column).for_each(|(row, column, _)| link(row, column));
        for instance in &equations.circuit.instances {
            let places = || instance.nodes.iter().map(|&node| equations.position(node));
            let first = places().find(|&place| place < unknowns);
            first.into_iter().for_each(|first| places().for_each(|place| link(first, place)));
        }
        let (mut of_place, mut count) = (Vec::with_capacity(equations.total), 0);
        for place in 0..total {
            let root = sets.root(place);
            of_place.push(if root == place { (count, count += 1).0 } else { of_place[root as usize] });
        }
        feeds.extend((unknowns..total).map(|known| (known, known)));
        feeds.iter_mut().for_each(|(place, _)| *place = of_place[*place as usize]);
        feeds.sort_unstable();
        feeds.dedup();
        Parts { of_place, count: count as usize, feeds }
    }
}
