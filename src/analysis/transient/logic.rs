//! Tells logic nets from analog ones. A logic net goes from rail to rail, however quiet it has been, and has no gain at rest.
//!
//! A net is what resistors and inductors join, and a stage is the nets that channels join. A stage is logic while its
//! bodies lie at two rails, it does not drive its own gates, and no transistor rests with its gate and its channel
//! between the rails. A net that only drives gates counts with one of their stages.

use crate::circuit::equations::Equations;
use crate::circuit::sets::Sets;
use crate::config::{ANALOG_EPOCHS, RAIL_SHARE, RAIL_VOLTS};
use crate::device::bank::Kind;
use crate::linear::entries;

const NO_STAGE: u32 = u32::MAX;

struct Transistor {
    stage: u32,
    gate: u32,
    body: u32,
    /// The ends of its channel that are not on a rail; one twice, if the other is.
    ends: [u32; 2],
}

pub struct Logic {
    transistors: Vec<Transistor>,
    /// The stage of each place.
    stages: Vec<u32>,
    /// For each stage, whether it drives a gate of its own as a mirror does, and its supply while it is logic.
    has_feedback: Vec<bool>,
    stage_supplies: Vec<f32>,
    /// At how many epochs in a row each stage has rested between the rails.
    resting: Vec<u8>,
    /// Whether anything but a MOSFET can have gain.
    has_other_gain: bool,
    /// The supply of each place that is on a logic net, and zero for the others.
    pub supplies: Vec<f32>,
}

impl Logic {
    pub fn new(equations: &Equations) -> Self {
        let circuit = equations.circuit;
        let of_kind = |kind: Kind| circuit.instances.iter().filter(move |instance| instance.prototype.kind() == kind);
        let mut logic = Logic {
            transistors: Vec::new(),
            stages: Vec::new(),
            has_feedback: Vec::new(),
            stage_supplies: Vec::new(),
            resting: Vec::new(),
            has_other_gain: !circuit.stamps.is_empty()
                || of_kind(Kind::Bipolar).chain(of_kind(Kind::Behavioural)).next().is_some()
                || circuit.conductances.iter().any(|link| link.value < 0.0),
            supplies: vec![0.0; equations.total],
        };
        let places = |nodes: &[_]| std::array::from_fn(|k| equations.position(nodes[k]));
        let terminals: Vec<[u32; 4]> = of_kind(Kind::Mosfet).map(|instance| places(&instance.nodes)).collect();
        if !terminals.is_empty() {
            logic.find_stages(equations, &terminals);
        }
        logic
    }

    fn find_stages(&mut self, equations: &Equations, terminals: &[[u32; 4]]) {
        let (mut nets, unknowns) = (Sets::new(equations.total), equations.unknowns as u32);
        let links = entries(&equations.conductance).filter(|&(row, column, _)| row < column && column < unknowns);
        links.for_each(|(row, column, _)| _ = nets.join(row, column));
        let mut is_rail: Vec<bool> = (0..equations.total as u32).map(|place| place >= unknowns).collect();
        terminals.iter().for_each(|&[.., body]| is_rail[nets.root(body) as usize] = true);
        // The nodes behind a rail's series resistances are rails too.
        let feeds = entries(&equations.conductance).filter(|&(_, column, _)| column >= unknowns);
        let mut sizes = vec![0u32; equations.total];
        (0..unknowns).for_each(|place| sizes[nets.root(place) as usize] += 1);
        let nodes = equations.nodes();
        for (row, ..) in feeds.filter(|&(row, ..)| sizes[row as usize] == 1) {
            is_rail[row as usize] |= equations.circuit.names.quantity(nodes[row as usize]).is_inner();
        }
        let mut stages = nets.clone();
        let ends = |nets: &mut Sets, &[drain, _, source, _]: &[u32; 4]| {
            [drain, source].map(|end| Some(nets.root(end)).filter(|&net| !is_rail[net as usize]))
        };
        for transistor in terminals {
            if let [Some(drain), Some(source)] = ends(&mut nets, transistor) {
                stages.join(drain, source);
            }
        }
        let mut numbers = vec![NO_STAGE; equations.total];
        for transistor @ &[drain, gate, source, body] in terminals {
            let ends = ends(&mut nets, transistor);
            let Some(net) = ends[0].or(ends[1]) else { continue };
            let stage = &mut numbers[stages.root(net) as usize];
            if *stage == NO_STAGE {
                *stage = self.has_feedback.len() as u32;
                self.has_feedback.push(false);
            }
            self.has_feedback[*stage as usize] |= ends.contains(&Some(nets.root(gate))) && ends[0] != ends[1];
            self.transistors.push(Transistor {
                stage: *stage,
                gate,
                body,
                ends: [ends[0].map_or(source, |_| drain), ends[1].map_or(drain, |_| source)],
            });
        }
        for transistor in &self.transistors {
            let net = nets.root(transistor.gate);
            let stage = &mut numbers[stages.root(net) as usize];
            if *stage == NO_STAGE && !is_rail[net as usize] {
                *stage = transistor.stage;
            }
        }
        self.resting = vec![ANALOG_EPOCHS; self.has_feedback.len()];
        self.stages = (0..equations.total as u32).map(|place| numbers[stages.root(place) as usize]).collect();
        self.stage_supplies = vec![0.0; self.has_feedback.len()];
    }

    /// Judges each stage by the circuit's `state`, and by the `swing` of each place in the epoch that led to it. Returns whether any has changed its kind.
    pub fn classify(&mut self, state: &[f64], swing: impl Fn(usize) -> f32) -> bool {
        let mut rails = vec![[f64::INFINITY, f64::NEG_INFINITY]; self.has_feedback.len()];
        for &Transistor { stage, body, .. } in &self.transistors {
            let [low, high] = &mut rails[stage as usize];
            (*low, *high) = (low.min(state[body as usize]), high.max(state[body as usize]));
        }
        let supply = |([low, high], &has_feedback): (&[f64; 2], &bool)| match has_feedback || high - low < RAIL_VOLTS {
            true => 0.0,
            false => (high - low) as f32,
        };
        let mut supplies: Vec<f32> = rails.iter().zip(&self.has_feedback).map(supply).collect();
        let mut rests = vec![false; supplies.len()];
        for &Transistor { stage, gate, body, ends } in &self.transistors {
            let [low, high] = rails[stage as usize];
            let near = (RAIL_SHARE * (high - low)).min(RAIL_VOLTS);
            let is_between = |place: u32| (low + near..high - near).contains(&state[place as usize]);
            let has_moved = |place: u32| f64::from(swing(place as usize)) >= near;
            let is_in_transit = is_between(gate) && ends.into_iter().any(is_between);
            // An edge in a logic stage is no rest. To become logic, a stage must be seen at rails that have stopped rising.
            rests[stage as usize] |= match self.stage_supplies[stage as usize] > 0.0 {
                true => is_in_transit && !has_moved(gate),
                false => is_in_transit || has_moved(body),
            };
        }
        for ((supply, resting), rests) in supplies.iter_mut().zip(&mut self.resting).zip(rests) {
            *resting = if rests || *supply == 0.0 { resting.saturating_add(1) } else { 0 };
            *supply = if *resting >= ANALOG_EPOCHS { 0.0 } else { *supply };
        }
        let is_same = |(new, old): (&f32, &f32)| f64::from((new - old).abs()) <= RAIL_SHARE * f64::from(*old);
        if supplies.iter().zip(&self.stage_supplies).all(is_same) {
            return false;
        }
        for (volts, &stage) in self.supplies.iter_mut().zip(&self.stages) {
            *volts = supplies.get(stage as usize).copied().unwrap_or(0.0);
        }
        self.stage_supplies = supplies;
        true
    }

    /// Whether anything can amplify while the circuit rests, so that a mode may grow.
    pub fn has_gain(&self) -> bool {
        self.has_other_gain || self.stage_supplies.contains(&0.0)
    }

    /// Whether no element could ever amplify.
    pub fn is_passive(&self) -> bool {
        !self.has_other_gain && self.transistors.is_empty()
    }
}
