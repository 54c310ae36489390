//! The single wire that a model card describes, for a study: a ladder, or a line of any of the elements' kinds.

use num_complex::Complex64;

use super::builder::{Builder, Site};
use super::elements;
use crate::device::bank::Node;
use crate::device::{ladder, line};
use crate::error::Result;
use crate::netlist::fields::Field;
use crate::wire::ladder::Ladder;
use crate::wire::line_fit::LineFit;
use crate::wire::rlgc::Rlgc;

pub enum Medium {
    Ladder(Ladder, f64),
    Line(Box<Rlgc>),
}

impl Medium {
    pub(super) fn of_card(builder: &mut Builder, site: &Site, model: &Field, length: f64) -> Result<Self> {
        match site.kind_of_model(site.text.get(model.span))? {
            Some("w" | "ltra" | "txl") => {
                Ok(Medium::Line(Box::new(elements::line_of_card(builder, site, model, length)?)))
            }
            _ => Ok(Medium::Ladder(elements::ladder::wire(builder, site, model)?.actual, length)),
        }
    }

    /// R, L, G and C per metre, at an angular frequency above zero.
    pub fn at(&self, omega: f64) -> [f64; 4] {
        let s = Complex64::new(0.0, omega);
        let [series, shunt] = match self {
            Medium::Ladder(ladder, _) => ladder.per_metre(s),
            Medium::Line(line) => line.per_metre(omega, (0.0, f64::INFINITY)).map(|matrix| matrix[(0, 0)]),
        };
        [series.re, series.im / omega, shunt.re, shunt.im / omega]
    }

    /// Between two nodes over ground, and fine enough for an edge of `rise`.
    pub(super) fn place(&self, builder: &mut Builder, site: &Site, [near, far]: [Node; 2], rise: f64) -> Result<()> {
        match self {
            Medium::Ladder(wire, length) => {
                let template = ladder::template(wire, *length, wire.sections_for(*length, rise))?;
                builder.add_template(site, &template, &[near, far, Node::GROUND], 1.0)
            }
            Medium::Line(own) => builder.add_template(
                site,
                &line::template(LineFit::new((**own).clone())?.into(), None),
                &[near, Node::GROUND, far, Node::GROUND],
                1.0,
            ),
        }
    }
}
