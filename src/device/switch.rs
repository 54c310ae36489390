//! The voltage- and current-controlled switches with hysteresis.

use std::any::Any;

use super::bank::{Bank, Instance, Kind, Loads, Moment, Plain, Prototype, Trust, Wiring};
use super::guard::Guard;

/// A conductance between terminals 0 and 1, chosen by terminal 2 less terminal 3. In a transient it keeps its state
/// through a step, and the step is made to end where the state flips.
#[derive(Clone, Copy)]
pub struct Switch {
    pub on_above: f64,
    pub off_below: f64,
    pub on_conductance: f64,
    pub off_conductance: f64,
    pub starts_on: bool,
}

impl Switch {
    fn next_state(&self, is_on: bool, control: f64) -> bool {
        if is_on { control >= self.off_below } else { control > self.on_above }
    }

    /// The controls at which it stays in a state.
    fn holding(&self, is_on: bool) -> [f64; 2] {
        if is_on { [self.off_below, f64::INFINITY] } else { [f64::NEG_INFINITY, self.on_above] }
    }
}

impl Prototype for Switch {
    fn shares_bank(&self, other: &dyn Prototype) -> bool {
        (other as &dyn Any).is::<Self>()
    }

    fn bank(&self, members: &[&Instance], wiring: &mut dyn Wiring) -> Box<dyn Bank> {
        let place = |member: &&Instance| {
            let (switch, nodes) = (*member.prototype_as::<Self>(), &member.nodes);
            Placed {
                switch,
                multiplier: member.multiplier,
                positions: std::array::from_fn(|k| wiring.position(nodes[k]) as usize),
                rows: [0, 1].map(|end| wiring.row(nodes[end])),
                entries: [(0, 0), (1, 1), (0, 1), (1, 0)].map(|(row, column)| wiring.entry(nodes[row], nodes[column])),
                was_on: switch.starts_on,
                is_on: switch.starts_on,
                guard: Guard::default(),
            }
        };
        Box::new(Switches { placed: members.iter().map(place).collect(), has_flipped: false })
    }

    fn plain(&self, _: &[String]) -> crate::Result<Vec<Plain>> {
        Ok(vec![Plain::Switch(*self)])
    }

    fn kind(&self) -> Kind {
        Kind::Switch
    }

    fn driven_terminals(&self, _: usize) -> usize {
        2
    }

    fn dc_paths(&self) -> Vec<(usize, usize)> {
        vec![(0, 1)]
    }
}

struct Placed {
    switch: Switch,
    multiplier: f64,
    positions: [usize; 4],
    rows: [Option<u32>; 2],
    entries: [Option<u32>; 4],
    /// The state at the last accepted point, and at the last load.
    was_on: bool,
    is_on: bool,
    guard: Guard,
}

impl Placed {
    fn control(&self, x: &[f64]) -> f64 {
        x[self.positions[2]] - x[self.positions[3]]
    }
}

struct Switches {
    placed: Vec<Placed>,
    has_flipped: bool,
}

impl Bank for Switches {
    fn load(&mut self, x: &[f64], moment: &Moment, loads: &mut Loads) -> Trust {
        let mut trust = if moment.is_static { Trust::Unknown } else { Trust::Exact };
        for placed in &mut self.placed {
            let is_free = moment.frees_states() && !moment.is_cold;
            let is_on =
                if is_free { placed.switch.next_state(placed.was_on, placed.control(x)) } else { placed.was_on };
            if std::mem::replace(&mut placed.is_on, is_on) != is_on && moment.is_static {
                trust = Trust::Limited;
            }
            let conductance =
                placed.multiplier * if is_on { placed.switch.on_conductance } else { placed.switch.off_conductance };
            let current = conductance * (x[placed.positions[0]] - x[placed.positions[1]]);
            loads.add_row(placed.rows[0], current);
            loads.add_row(placed.rows[1], -current);
            for (entry, sign) in placed.entries.into_iter().zip([1.0, 1.0, -1.0, -1.0]) {
                loads.add_entry(entry, sign * conductance);
            }
        }
        trust
    }

    fn accept(&mut self, x: &[f64], moment: &Moment) {
        self.has_flipped = false;
        for placed in &mut self.placed {
            let (control, switch) = (placed.control(x), placed.switch);
            let flips = placed.guard.is_outside(control, switch.holding(placed.is_on));
            placed.was_on = placed.is_on != flips;
            if flips && !moment.is_static && switch.on_above == switch.off_below {
                placed.guard.enter(moment, control, switch.holding(placed.was_on), x[placed.positions[2]].abs());
            }
            placed.guard.accept(moment, control, switch.holding(placed.was_on));
            self.has_flipped |= flips;
        }
    }

    fn has_states(&self) -> bool {
        true
    }

    fn steers_steps(&self) -> bool {
        true
    }

    fn has_jumped(&self) -> bool {
        self.has_flipped
    }

    fn missed_event(&mut self, x: &[f64], moment: &Moment) -> Option<f64> {
        let exit =
            |placed: &Placed| placed.guard.exit_time(moment, placed.control(x), placed.switch.holding(placed.is_on));
        self.placed.iter().filter_map(exit).reduce(f64::min)
    }
}
