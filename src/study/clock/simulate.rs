//! The whole tree as transistors, and one period of its clock.

use super::buffer::Buffer;
use super::layout::Layout;
use super::network::Network;
use super::specification::Specification;
use crate::analysis::transient::{self, Timing};
use crate::analysis::{Statistics, Task};
use crate::circuit::Fixture;
use crate::circuit::equations::Target;
use crate::device::bank::Node;
use crate::device::stimulus::Stimulus;
use crate::error::Result;
use crate::linear::Plans;
use crate::study::Statement;
use crate::study::skew::Skew;
use crate::waveform::arrivals::Arrivals;

/// The clock's edge at the input, in periods.
const EDGE: f64 = 0.02;

pub struct Tree {
    pub name: String,
    pub specification: Specification,
    pub layout: Layout,
    pub network: Network,
    pub buffer: Buffer,
}

/// The area under points that come in order.
#[derive(Default)]
pub struct Integral {
    pub total: f64,
    last: (f64, f64),
}

impl Integral {
    pub fn add(&mut self, time: f64, value: f64) {
        self.total += (time - self.last.0) * (value + self.last.1) / 2.0;
        self.last = (time, value);
    }
}

impl Tree {
    /// Returns the flip-flops' nodes, which are numbered unless the tree `keeps_names`.
    pub fn build(
        &self,
        fixture: &mut Fixture,
        [mut input, supply]: [Node; 2],
        is_dummy: &[bool],
        keeps_names: bool,
    ) -> Result<Vec<Node>> {
        let Tree { name, layout, buffer, .. } = self;
        for (stage, &count) in layout.predrivers.iter().enumerate() {
            let output = fixture.node(&format!("{name}.pre{stage}"));
            (0..count).try_for_each(|index| {
                buffer.place(fixture, &format!("{name}.pre{stage}.b{index}"), [input, supply], Some(output))
            })?;
            input = output;
        }
        let mut mesh =
            self.network.add_to(fixture, name, if keeps_names { &self.specification.placement.names } else { &[] });
        let mut taps = self.network.taps.iter().zip(is_dummy).map(|(&tap, &is_dummy)| (!is_dummy).then_some(mesh[tap]));
        for trunk in 0..layout.trunks.len() {
            let feed = self.wire(fixture, &format!("{name}.t{trunk}"), &[0.0, layout.feed_length()]);
            fixture.resistor(input, feed[0], self.specification.metal.via_ohms / 100.0);
            let mut inputs = vec![feed[1]; layout.stages[0]];
            for (stage, &count) in layout.stages.iter().enumerate() {
                let net = format!("{name}.t{trunk}.s{stage}");
                let (outputs, next): (Vec<Option<Node>>, _) = match layout.stages.get(stage + 1) {
                    Some(&loads) => {
                        let mut nodes = self.wire(
                            fixture,
                            &net,
                            &[layout.spaced(trunk, count), layout.spaced(trunk, loads)].concat(),
                        );
                        let next = nodes.split_off(count);
                        (nodes.into_iter().map(Some).collect(), next)
                    }
                    None => (taps.by_ref().take(count).collect(), Vec::new()),
                };
                for (index, (&input, output)) in inputs.iter().zip(outputs).enumerate() {
                    buffer.place(fixture, &format!("{net}.b{index}"), [input, supply], output)?;
                }
                inputs = next;
            }
        }
        mesh.truncate(self.network.flops);
        Ok(mesh)
    }

    fn wire(&self, fixture: &mut Fixture, name: &str, stops: &[f64]) -> Vec<Node> {
        let mut network = Network::default();
        let stops = network.wire(&self.specification, self.layout.vertical_width, stops);
        let nodes = network.add_to(fixture, name, &[]);
        stops.into_iter().map(|stop| nodes[stop]).collect()
    }

    /// One period of the clock, and the supply. Returns their nodes, and the supply's current.
    pub fn add_sources(&self, fixture: &mut Fixture) -> ([Node; 2], Node) {
        let Specification { period, supply: volts, .. } = self.specification;
        let clock =
            Stimulus::lines(vec![0.0, 0.0, EDGE * period, volts, period / 2.0, volts, (0.5 + EDGE) * period, 0.0]);
        let ((input, _), (supply, current)) =
            (fixture.driven("in", 0.0, Some(clock)), fixture.driven("supply", volts, None));
        ([input, supply], current)
    }

    /// The arrivals of both edges, and the mean power.
    pub fn simulate(
        &self,
        statement: &Statement,
        is_dummy: &[bool],
        statistics: &mut Statistics,
    ) -> Result<(Skew, f64)> {
        let Specification { period, supply: volts, .. } = self.specification;
        let mut fixture = statement.fixture();
        let ([input, supply], current) = self.add_sources(&mut fixture);
        let flops = self.build(&mut fixture, [input, supply], is_dummy, false)?;
        let targets: Vec<Target> =
            [current, input].into_iter().chain(flops).map(|plus| Target { plus, minus: Node::GROUND }).collect();
        let (mut arrivals, mut charge) =
            (Arrivals::new(targets[1..].iter().map(|_| (0.0, volts))), Integral::default());
        let mut read = |time: f64, values: &[f64]| {
            charge.add(time, -values[0]);
            arrivals.push(time, values[1..].iter().copied());
            Ok(())
        };
        let (circuit, plans) = (fixture.finish()?, Plans::default());
        let task = Task::new(&circuit, statement.options, &plans, &targets);
        transient::run(task, &Timing::plain(EDGE * period / 10.0, period), &mut read, statistics)?;
        Ok((Skew::of(&arrivals)?, volts * charge.total / period))
    }
}
