//! SPICE's MOS levels 1, 2 and 3, which differ only in the channel's current.

mod kernel;
mod level1;
mod level2;
mod level3;
mod meyer;

use self::kernel::{Channel, Classic, Square, Values};
use super::body_diode::{BodyDiode, UNLIMITED_CURRENT};
use super::element::{Common, Element, add_overlaps, behind_resistances};
use super::limit::Frame;
use super::noise::ChannelNoise;
use crate::device::model::{Conditions, Model, Template};
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::{not_negative, require_positive};
use crate::device::semiconductor::junction::{Depletion, DepletionCard};
use crate::device::semiconductor::silicon::{BandGap, Warming};
use crate::error::{Result, error};
use crate::units::{ELECTRON_CHARGE, thermal_voltage};

/// The value that these models were fitted with, F/m.
const VACUUM: f64 = 8.854_214_871e-12;
const SILICON_PERMITTIVITY: f64 = 11.7 * VACUUM;

/// What follows from the oxide and the substrate, at the nominal temperature.
struct Process {
    /// F/m²; zero for level 1 without `tox`.
    oxide_capacitance: f64,
    /// m²/Vs
    mobility: f64,
    transconductance: f64,
    phi: f64,
    gamma: f64,
    /// Of the n type.
    threshold: f64,
    /// The depletion layer's width per √V; zero without `nsub`.
    depletion_width: f64,
    lateral_diffusion: f64,
}

/// One element's channel, from which each level takes its values.
struct Geometry<'a> {
    process: &'a Process,
    length: f64,
    width: f64,
    warming: Warming,
    junction_potential: f64,
}

struct Card<C: Channel> {
    common: Common,
    process: Process,
    channel: C::Card,
    /// What is added to the drawn length and width.
    size_bias: [f64; 2],
    saturation_current: f64,
    saturation_density: f64,
    bottom: DepletionCard,
    sidewall: DepletionCard,
    /// `cbd` and `cbs`, `rd` and `rs`.
    bottom_capacitances: [Option<f64>; 2],
    resistances: [Option<f64>; 2],
    sheet_resistance: f64,
    overlaps: [f64; 3],
    noise: ChannelNoise,
}

pub fn read(level: u8, polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    let common = Common::read(polarity, card, conditions);
    Ok(match level {
        1 => Box::new(Card::<level1::Level1>::read(level, common, card)?),
        2 => Box::new(Card::<level2::Level2>::read(level, common, card)?),
        _ => Box::new(Card::<level3::Level3>::read(level, common, card)?),
    })
}

impl Process {
    fn read(level: u8, common: Common, card: &Parameters) -> Result<Self> {
        let Common { polarity, nominal_temperature: temperature, .. } = common;
        let thickness = if level == 1 { not_negative(card, "tox", 0.0)? } else { card.positive("tox", 1e-7)? };
        // HSPICE reads a thickness above 1 as ångströms.
        let thickness = if thickness > 1.0 { thickness * 1e-10 } else { thickness };
        let oxide_capacitance = if thickness > 0.0 { 3.9 * VACUUM / thickness } else { 0.0 };
        let mobility = 1e-4 * card.any(&["uo", "u0"]).unwrap_or(600.0);
        let transconductance = card.or("kp", if thickness > 0.0 { mobility * oxide_capacitance } else { 2e-5 });
        let (gate_type, surface_states) = (card.or("tpg", 1.0), 1e4 * card.or("nss", 0.0));
        let (mut phi, mut gamma, mut threshold, mut depletion_width) = (0.6, 0.0, 0.0, 0.0);
        if let Some(doping) = card.get("nsub").filter(|_| thickness > 0.0).map(|per_cm3| 1e6 * per_cm3) {
            let (gap, thermal) = (BandGap::SILICON.at(temperature), thermal_voltage(temperature));
            let warming = (temperature / 300.0).powf(1.5) * (0.5 * gap * (temperature / 300.0 - 1.0) / thermal).exp();
            let intrinsic = 1.45e16 * if level == 3 { warming } else { 1.0 };
            if doping <= intrinsic {
                return Err(error!("`nsub` is below the intrinsic density of silicon").at(card.span("nsub")));
            }
            phi = card.or("phi", (2.0 * thermal * (doping / intrinsic).ln()).max(0.1));
            gamma =
                card.or("gamma", (2.0 * SILICON_PERMITTIVITY * ELECTRON_CHARGE * doping).sqrt() / oxide_capacitance);
            let midgap = 3.25 + 0.5 * gap;
            let gate_work_function = if gate_type == 0.0 { 3.2 } else { midgap - 0.5 * polarity * gate_type * gap };
            let flat_band = gate_work_function
                - (midgap + 0.5 * polarity * phi)
                - surface_states * ELECTRON_CHARGE / oxide_capacitance;
            threshold = flat_band + polarity * (gamma * phi.sqrt() + phi);
            depletion_width = (2.0 * SILICON_PERMITTIVITY / (ELECTRON_CHARGE * doping)).sqrt();
        }
        let shift = if level == 3 { card.any(&["delvto", "delvt0"]).unwrap_or(0.0) } else { 0.0 };
        Ok(Process {
            oxide_capacitance,
            mobility,
            transconductance,
            phi: card.positive("phi", phi)?,
            gamma: card.or("gamma", gamma),
            threshold: polarity * (card.any(&["vto", "vt0"]).unwrap_or(threshold) + shift),
            depletion_width,
            lateral_diffusion: card.or("ld", 0.0),
        })
    }
}

impl<C: Channel> Card<C> {
    fn read(level: u8, common: Common, card: &Parameters) -> Result<Self> {
        let process = Process::read(level, common, card)?;
        let mask =
            if level == 3 { [card.or("xl", 0.0), card.or("xw", 0.0) - 2.0 * card.or("wd", 0.0)] } else { [0.0; 2] };
        let wall = |capacitance, grading| DepletionCard {
            capacitance: card.or(capacitance, 0.0),
            potential: card.or("pb", 0.8),
            grading,
            knee_share: card.or("fc", 0.5),
            linear_drift: None,
        };
        Ok(Card {
            common,
            channel: C::read(card)?,
            size_bias: [mask[0] - 2.0 * process.lateral_diffusion, mask[1]],
            process,
            saturation_current: card.or("is", 1e-14),
            saturation_density: card.or("js", 0.0),
            bottom: wall("cj", card.or("mj", 0.5)),
            sidewall: wall("cjsw", card.or("mjsw", if level == 1 { 0.5 } else { 0.33 })),
            bottom_capacitances: [card.get("cbd"), card.get("cbs")],
            resistances: [card.get("rd"), card.get("rs")],
            sheet_resistance: card.or("rsh", 0.0),
            noise: ChannelNoise::read(card)?,
            overlaps: ["cgdo", "cgso", "cgbo"].map(|name| card.or(name, 0.0)),
        })
    }

    fn diode(&self, side: usize, element: &Element, gmin: f64) -> Result<BodyDiode> {
        let areas = element.diffusions.map(|diffusion| diffusion.area.unwrap_or(0.0));
        let has_density = self.saturation_density * areas[0] * areas[1] != 0.0;
        let saturation = if has_density { self.saturation_density * areas[side] } else { self.saturation_current };
        let warming = element.warming;
        let capacitance = self.bottom_capacitances[side].unwrap_or(self.bottom.capacitance * areas[side]);
        let bottom = DepletionCard { capacitance, ..self.bottom }.fit(1.0, warming)?;
        let sidewall = self.sidewall.fit(element.diffusions[side].perimeter.unwrap_or(0.0), warming)?;
        // The bottom goes last, where it merges with a sidewall of the same grading.
        let walls = [Depletion::default(), sidewall, bottom];
        Ok(BodyDiode::new(
            saturation * warming.activation().exp(),
            warming.thermal_voltage(),
            UNLIMITED_CURRENT,
            gmin,
            walls,
        ))
    }
}

impl<C: Channel> Model for Card<C> {
    fn instantiate(&self, parameters: &Parameters, conditions: &Conditions) -> Result<Template> {
        let (element, process) = (self.common.element(parameters, conditions)?, &self.process);
        let (polarity, warming) = (self.common.polarity, element.warming);
        let length = require_positive("the effective channel length", element.length + self.size_bias[0])?;
        let width = require_positive("the effective channel width", element.width + self.size_bias[1])?;
        let phi = require_positive("`phi` at this temperature", warming.potential(process.phi))?;
        let gap_fall = warming.gap.at(warming.nominal) - warming.gap.at(warming.actual);
        let built_in = process.threshold - process.gamma * process.phi.sqrt()
            + 0.5 * (polarity * gap_fall + phi - process.phi)
            + polarity * parameters.any(&["delvto", "delvt0"]).unwrap_or(0.0);
        let square = Square {
            beta: process.transconductance * warming.ratio().powf(-1.5) * width / length,
            built_in,
            gamma: process.gamma,
            phi,
            root_phi: phi.sqrt(),
            inverse_phi: 1.0 / phi,
        };
        let values = Values {
            frame: Frame {
                polarity,
                threshold: built_in + process.gamma * phi.sqrt(),
                starts_on: element.starts_on,
                diodes: [self.diode(0, &element, conditions.gmin)?, self.diode(1, &element, conditions.gmin)?],
            },
            square,
            oxide_capacitance: process.oxide_capacitance * width * length,
        };
        let junction_potential = warming.potential(self.bottom.potential);
        let channel = C::fit(&self.channel, &Geometry { process, length, width, warming, junction_potential });
        let (mut template, nodes) = behind_resistances([0, 1].map(|side| {
            self.resistances[side].unwrap_or(self.sheet_resistance * element.diffusions[side].squares.unwrap_or(1.0))
        }));
        add_overlaps(
            &mut template,
            nodes,
            [self.overlaps[0] * width, self.overlaps[1] * width, self.overlaps[2] * length],
        );
        let kernel = Classic { channel: C::default(), has_oxide: process.oxide_capacitance > 0.0 };
        // A card with no oxide has one of 100 nm for its flicker noise.
        let oxide = if kernel.has_oxide { process.oxide_capacitance } else { 3.9 * VACUUM / 1e-7 };
        template.add_kernel(kernel, &(values, channel), self.noise.fit(oxide, width, length), &nodes)?;
        Ok(template)
    }
}
