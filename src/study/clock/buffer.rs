//! The one buffer cell that every stage is made of, and the dummy that can take its place.

use crate::analysis::transient::{self, Timing};
use crate::analysis::{Statistics, Task};
use crate::circuit::equations::Target;
use crate::circuit::{Fixture, Size};
use crate::device::bank::Node;
use crate::device::stimulus::Stimulus;
use crate::error::{Result, bail};
use crate::linear::Plans;
use crate::netlist::fields::Field;
use crate::study::Statement;
use crate::waveform::arrivals::Arrivals;

/// Two inverters, of which the first is `taper` times smaller.
pub struct Buffer {
    models: [Field; 2],
    widths: [f64; 2],
    length: f64,
    taper: f64,
}

/// The buffer as the generator and AWE see it.
#[derive(Clone, Copy)]
pub struct LinearBuffer {
    pub ohms: f64,
    pub input_farads: f64,
}

impl Buffer {
    pub fn read(statement: &Statement) -> Result<Self> {
        Ok(Buffer {
            models: [statement.named("pmos")?.clone(), statement.named("nmos")?.clone()],
            widths: [statement.needed("wp")?, statement.needed("wn")?],
            length: statement.needed("l")?,
            taper: statement.given.positive("taper", 3.0)?,
        })
    }

    /// With no `output`, a dummy: the receiving transistors alone, each with its drain on its source.
    pub fn place(
        &self,
        fixture: &mut Fixture,
        name: &str,
        [input, supply]: [Node; 2],
        output: Option<Node>,
    ) -> Result<()> {
        let middle = output.map(|_| fixture.node(name));
        for (((model, kind), width), rail) in
            self.models.iter().zip(["pmos", "nmos"]).zip(self.widths).zip([supply, Node::GROUND])
        {
            let size = |width| Size { width, length: self.length, fingers: None, copies: 1.0 };
            fixture.transistor(model, kind, [middle.unwrap_or(rail), input, rail, rail], size(width / self.taper))?;
            if let Some((middle, output)) = middle.zip(output) {
                fixture.transistor(model, kind, [output, middle, rail, rail], size(width))?;
            }
        }
        Ok(())
    }

    /// The resistance that takes as long as the buffer to bring a large load half way, over both edges, and the
    /// capacitance that takes as much charge as its input.
    pub fn characterise(&self, statement: &Statement, volts: f64) -> Result<LinearBuffer> {
        let (load, edge, half_period) = (2e-11, 1e-10, 2e-6);
        let mut fixture = statement.fixture();
        let points = vec![0.0, 0.0, edge, volts, half_period, volts, half_period + edge, 0.0];
        let ((input, current), (supply, _), output) = (
            fixture.driven("in", 0.0, Some(Stimulus::lines(points))),
            fixture.driven("supply", volts, None),
            fixture.node("out"),
        );
        self.place(&mut fixture, "middle", [input, supply], Some(output))?;
        fixture.capacitor(output, Node::GROUND, load);
        let (circuit, targets) =
            (fixture.finish()?, [output, current].map(|plus| Target { plus, minus: Node::GROUND }));
        let (mut arrivals, mut charge) =
            (Arrivals::new([(0.0, volts)].into_iter()), super::simulate::Integral::default());
        let mut read = |time: f64, values: &[f64]| {
            arrivals.push(time, values.iter().copied());
            charge.add(time, if time < 10.0 * edge { -values[1] } else { 0.0 });
            Ok(())
        };
        let plans = Plans::default();
        let task = Task::new(&circuit, statement.options, &plans, &targets);
        transient::run(task, &Timing::plain(edge, 2.0 * half_period), &mut read, &mut Statistics::default())?;
        let [rise, fall] = arrivals.passes[0].map(|passes| passes[1]);
        let ohms = (rise + fall - half_period - edge) / (2.0 * load * std::f64::consts::LN_2);
        if ohms.is_nan() || charge.total <= 0.0 {
            bail!("the buffer does not switch at this supply, or its models have no gate capacitance");
        }
        Ok(LinearBuffer { ohms, input_farads: charge.total / volts })
    }
}
