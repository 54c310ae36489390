//! How much local truncation error a step may leave in each unknown: the share `reltol` of its recent swing.

use super::drive::Drive;
use super::parts::Parts;
use crate::circuit::Options;
use crate::circuit::equations::Equations;
use crate::config::*;
use crate::linear::{entries, in_parts, quads, quads_mut};

#[derive(Clone, Copy, PartialEq)]
enum Class {
    /// A node that a device, a controlled source or the output reads.
    Node,
    InnerNode,
    Inductor,
    /// A source's current, which may jump.
    Unjudged,
}

pub struct Tolerances {
    /// The allowed error at each place. This and the next two are padded for loops that take four at a time.
    pub allowed: Vec<f32>,
    /// The least and the greatest value in this epoch.
    pub lows: Vec<f32>,
    pub highs: Vec<f32>,
    classes: Vec<Class>,
    /// Twice the part of each place, plus one for a current; and the largest recent swing in each such group.
    groups: Vec<u32>,
    largest: Vec<f32>,
    /// The supply of each place on a logic net; negative where the place is judged by its own swing all the same.
    supplies: Vec<f32>,
    reltol: f32,
    /// The least tolerance of a voltage and of a current.
    least: [f32; 2],
    until_survey: usize,
    quiet_surveys: usize,
}

impl Tolerances {
    pub fn new(equations: &Equations, options: &Options, parts: &Parts, read: &[u32], state: &[f64]) -> Self {
        let (circuit, reltol) = (equations.circuit, options.relative_tolerance as f32);
        let class = |node| if circuit.names.quantity(node).is_voltage() { Class::InnerNode } else { Class::Unjudged };
        let mut classes: Vec<Class> = equations.nodes().into_iter().map(class).collect();
        let terminals = circuit.instances.iter().flat_map(|instance| instance.nodes.iter().copied());
        let nodes = equations.nodes();
        // A terminal behind a series resistance is judged by the node in front of that.
        let behind = |place: u32| circuit.names.quantity(nodes[place as usize]).is_inner();
        let mut is_sensed = vec![false; equations.total];
        let sensed =
            terminals.chain(circuit.stamps.iter().map(|stamp| stamp.column)).filter_map(|node| equations.place(node));
        sensed.chain(equations.unknowns..equations.total).for_each(|place| is_sensed[place] = true);
        for (row, column, _) in entries(&equations.conductance) {
            is_sensed[row as usize] |= is_sensed[column as usize] && behind(column);
        }
        let sensed = (0..equations.total as u32).filter(|&place| is_sensed[place as usize] && !behind(place));
        for place in sensed.chain(read.iter().copied()).map(|place| place as usize) {
            classes[place] = if classes[place] == Class::InnerNode { Class::Node } else { classes[place] };
        }
        circuit
            .inductors
            .iter()
            .for_each(|(_, current)| classes[equations.position(*current) as usize] = Class::Inductor);
        let padded = (equations.total + 3).next_multiple_of(4);
        let is_judged = |place: usize| classes.get(place).is_some_and(|&class| class != Class::Unjudged);
        let group = |(&part, &class): (&u32, &Class)| 2 * part + u32::from(class == Class::Inductor);
        let least_current = options.current_tolerance.max(options.voltage_tolerance / TYPICAL_OHMS);
        Tolerances {
            allowed: (0..padded).map(|place| if is_judged(place) { 0.0 } else { f32::INFINITY }).collect(),
            lows: (0..padded).map(|place| state[place] as f32).collect(),
            highs: (0..padded).map(|place| state[place] as f32).collect(),
            groups: parts.of_place.iter().zip(&classes).map(group).collect(),
            largest: vec![0.0; 2 * parts.count],
            supplies: vec![0.0; equations.total],
            classes,
            reltol,
            least: [options.voltage_tolerance as f32, least_current as f32],
            until_survey: 0,
            quiet_surveys: 0,
        }
    }

    /// Takes the supply of each place on a logic net. The `exempt` places are judged by their own swings all the same.
    pub fn expect_logic(&mut self, supplies: &[f32], exempt: &[u32]) {
        self.supplies.copy_from_slice(supplies);
        exempt.iter().for_each(|&place| self.supplies[place as usize] = -supplies[place as usize]);
    }

    /// Starts an epoch at `state`: if it `forgets`, drops the swings before the last one, except on logic nets. Those that the sources
    /// have yet to make count already.
    pub fn begin_epoch(&mut self, equations: &Equations, parts: &Parts, drive: &Drive, state: &[f64], forgets: bool) {
        if forgets {
            self.largest.fill(0.0);
        }
        for (place, &value) in state[..equations.total].iter().enumerate() {
            let swing = self.highs[place] - self.lows[place];
            if self.classes[place] != Class::Unjudged {
                let is_kept = self.supplies[place] != 0.0;
                self.allowed[place] = if is_kept || !forgets { self.allowed[place] } else { self.reltol * swing };
                let largest = &mut self.largest[self.groups[place] as usize];
                *largest = largest.max(if is_kept { self.allowed[place] / self.reltol } else { swing });
            }
            (self.lows[place], self.highs[place]) = (value as f32, value as f32);
        }
        let mut known = vec![0.0f32; equations.total - equations.unknowns];
        let (names, sources) = (&equations.circuit.names, &equations.circuit.sources);
        let swings = drive.coming_swings();
        for &(source, place, _) in &equations.feeds {
            let (swing, place) = (swings[source as usize] as f32, place as usize);
            if swing > 0.0 && !names.quantity(sources[source as usize].to).is_voltage() {
                let slot = match place.checked_sub(equations.unknowns) {
                    Some(rank) => &mut known[rank],
                    None => &mut self.largest[2 * parts.of_place[place] as usize],
                };
                *slot = slot.max(swing);
            }
        }
        for &(part, place) in &parts.feeds {
            let largest = &mut self.largest[2 * part as usize];
            *largest = largest.max(known[place as usize - equations.unknowns]);
        }
        self.raise_floors();
    }

    /// The swing that a place is taken to have, however quiet it is.
    #[inline(always)]
    pub fn quiet_swing(&self, place: usize) -> f32 {
        let (largest, supply) = (self.largest[self.groups[place] as usize], self.supplies[place]);
        match self.classes[place] {
            Class::Node => supply.max(QUIET_SHARE * largest.min(LOUDEST_VOLTS)),
            Class::InnerNode => supply.max(INNER_QUIET_SHARE * largest.min(LOUDEST_VOLTS)),
            Class::Inductor => largest * if supply > 0.0 { INNER_QUIET_SHARE } else { QUIET_SHARE },
            Class::Unjudged => 0.0,
        }
    }

    fn raise_floors(&mut self) {
        for place in 0..self.classes.len() {
            let floor = (self.reltol * self.quiet_swing(place)).max(self.least[self.groups[place] as usize % 2]);
            self.allowed[place] = self.allowed[place].max(floor);
        }
    }

    /// How far from zero a voltage has been in this epoch.
    pub fn reach(&self, place: usize) -> f64 {
        match self.classes[place] {
            Class::Node | Class::InnerNode => f64::from(self.highs[place].max(-self.lows[place])),
            Class::Inductor | Class::Unjudged => 0.0,
        }
    }

    /// The largest distance between a solution and its prediction, in tolerances. It is NaN if anything is.
    #[inline(always)]
    pub fn distance(&self, solution: &[f64], guess: &[f64]) -> f64 {
        // Positive floats order as their bits do, with NaN on top, and an integer maximum vectorises.
        let largest = in_parts(
            (quads(&self.allowed), (quads(solution), quads(guess))),
            #[inline(always)]
            |(allowed, (new, guess))| {
                let mut largest = 0;
                for ((allowed, new), guess) in
                    allowed.as_flattened().iter().zip(new.as_flattened()).zip(guess.as_flattened())
                {
                    largest = largest.max(((new - guess) as f32 / allowed).abs().to_bits());
                }
                largest
            },
        );
        f64::from(f32::from_bits(largest))
    }

    /// The place where [`distance`](Self::distance) is largest.
    pub fn worst(&self, solution: &[f64], guess: &[f64]) -> usize {
        (0..self.classes.len())
            .max_by_key(|&place| ((solution[place] - guess[place]) as f32 / self.allowed[place]).abs().to_bits())
            .unwrap_or(0)
    }

    /// Widens the tolerances by the swings of an accepted solution. Returns whether the quiet swings have grown.
    #[inline(always)]
    pub fn observe(&mut self, solution: &[f64]) -> bool {
        let (reltol, ranges) = (self.reltol, (quads_mut(&mut self.lows), quads_mut(&mut self.highs)));
        in_parts(
            ((quads_mut(&mut self.allowed), quads(solution)), ranges),
            #[inline(always)]
            move |((allowed, new), (lows, highs))| {
                let ranges = lows.as_flattened_mut().iter_mut().zip(highs.as_flattened_mut());
                for ((allowed, &new), (low, high)) in
                    allowed.as_flattened_mut().iter_mut().zip(new.as_flattened()).zip(ranges)
                {
                    let value = new as f32;
                    let (least, most) =
                        (if value < *low { value } else { *low }, if value > *high { value } else { *high });
                    let wanted = reltol * (most - least);
                    (*allowed, *low, *high) = (if wanted > *allowed { wanted } else { *allowed }, least, most);
                }
            },
        );
        let has_grown = self.until_survey == 0 && self.survey();
        self.until_survey -= 1;
        has_grown
    }

    /// Finds the largest swings: at every step while they grow, and ever more rarely after that.
    #[inline(never)]
    fn survey(&mut self) -> bool {
        let mut has_grown = false;
        for ((&group, &class), (low, high)) in
            self.groups.iter().zip(&self.classes).zip(self.lows.iter().zip(&self.highs))
        {
            let (swing, largest) = (high - low, &mut self.largest[group as usize]);
            if swing > SURVEY_GROWTH * *largest && class != Class::Unjudged {
                has_grown |= self.reltol * swing > self.least[group as usize % 2]
                    && (group % 2 == 1 || *largest < LOUDEST_VOLTS);
                *largest = swing;
            }
        }
        if has_grown {
            self.raise_floors();
        }
        self.quiet_surveys = if has_grown { 0 } else { self.quiet_surveys + 1 };
        self.until_survey = (1 + self.quiet_surveys).min(SURVEY_STEPS);
        has_grown
    }
}
