//! The SPICE diode: a bottom junction and a sidewall junction behind a series resistance.

mod kernel;

use self::kernel::Diode;
use self::kernel::Exponential;
pub(super) use self::kernel::Values;
use super::Family;
use super::card::{Drifting, inverse_or_zero, mode, not_negative, refuse, require_positive};
use super::junction::{DepletionCard, JunctionLimit};
use super::silicon::{BandGap, REFERENCE_TEMPERATURE, Warming};
use crate::device::model::{Conditions, Model, Template};
use crate::device::noise::Flicker;
use crate::device::parameters::Parameters;
use crate::error::Result;
use crate::units::VACUUM_PERMITTIVITY;

pub const FAMILY: Family = Family {
    letter: b'd',
    kinds: &[("d", 1.0)],
    currents: &["id"],
    pins: &[],
    least_nodes: 2,
    tied_to: None,
    positional: &["area"],
    initial: &[(0, 1)],
    levels: &[1, 3],
    other_levels: &[(&[2], "Fowler–Nordheim"), (&[4], "JUNCAP"), (&[6], "JUNCAP2")],
    read,
};

/// The bottom of the junction, per unit of area, or its sidewall, per unit of perimeter.
struct Face {
    default_size: f64,
    saturation_current: f64,
    emission: f64,
    /// The emission coefficient in the saturation current's law of temperature.
    thermal_emission: f64,
    tunnelling_current: f64,
    forward_knee: f64,
    resistance: Drifting,
    depletion: DepletionCard,
}

/// A metal or polysilicon plate over oxide, beside a level 3 diode.
struct Plate {
    names: [&'static str; 2],
    sides: [f64; 2],
    bias: f64,
    oxide: f64,
}

struct Card {
    nominal_temperature: f64,
    is_geometric: bool,
    bottom: Face,
    sidewall: Face,
    grading: Drifting,
    transit_time: Drifting,
    reverse_knee: f64,
    recombination_current: f64,
    recombination_emission: f64,
    tunnelling_emission: f64,
    tunnelling_gap_share: f64,
    tunnelling_exponent: f64,
    breakdown_voltage: Option<f64>,
    breakdown_current: f64,
    breakdown_emission: f64,
    breakdown_drift: f64,
    temperature_law: u8,
    gap: BandGap,
    temperature_exponent: f64,
    mask_bias: f64,
    plates: [Plate; 2],
    flicker: Flicker,
}

fn read(_: f64, card: &Parameters, conditions: &Conditions) -> Result<Box<dyn Model>> {
    refuse(card, &["vp"], "soft reverse recovery")?;
    card.accept_unused("fv_max bv_max id_max te_max pd_max rth0 cth0 iave ipk vpk diss mfg type");
    let any = |names: &[&str], default: f64| card.any(names).unwrap_or(default);
    let temperature_law = mode(card, "tlev", 0, &[0, 1, 2])?;
    let drifts_linearly = mode(card, "tlevc", 0, &[0, 1])? == 1;
    let emission = card.positive("n", 1.0)?;
    let resistance = |name| Ok(Drifting::read(card, not_negative(card, name, 0.0)?, &["trs", "trs1"], "trs2"));
    let [rs, rsw]: [Result<_>; 2] = ["rs", "rsw"].map(resistance);
    let bottom = Face {
        default_size: card.positive("area", 1.0)?,
        saturation_current: any(&["is", "js"], 1e-14).max(1e-28),
        emission,
        thermal_emission: emission,
        tunnelling_current: card.or("jtun", 0.0),
        forward_knee: any(&["ikf", "ik"], 0.0),
        resistance: rs?,
        depletion: DepletionCard {
            capacitance: any(&["cjo", "cj0", "cj", "cja"], 0.0),
            potential: any(&["vj", "pb", "phi", "pha"], 1.0),
            grading: any(&["m", "mj", "exa"], 0.5),
            knee_share: card.or("fc", 0.5),
            linear_drift: drifts_linearly.then_some((any(&["cta", "ctc"], 0.0), any(&["tpb", "tvj"], 0.0))),
        },
    };
    let sidewall = Face {
        default_size: not_negative(card, "pj", 0.0)?,
        saturation_current: any(&["jsw", "isw"], 0.0),
        emission: card.positive("ns", emission)?,
        thermal_emission: card.or("ns", 1.0),
        tunnelling_current: card.or("jtunsw", 0.0),
        forward_knee: card.or("ikp", 0.0),
        resistance: rsw?,
        depletion: DepletionCard {
            capacitance: any(&["cjp", "cjsw"], 0.0),
            potential: any(&["php", "vjsw"], 1.0),
            grading: any(&["mjsw", "exp"], 0.33),
            knee_share: card.or("fcs", 0.5),
            linear_drift: drifts_linearly.then_some((card.or("ctp", 0.0), card.or("tphp", 0.0))),
        },
    };
    let plate = |names: [&'static str; 2], bias, oxide| {
        let sides = names.map(|name| card.or(name, 0.0));
        // The oxide's thickness is in ångströms.
        Ok(Plate { names, sides, bias: card.or(bias, 0.0), oxide: 1e-10 * card.positive(oxide, 1e4)? })
    };
    let plates: [Result<Plate>; 2] = [plate(["wm", "lm"], "xm", "xom"), plate(["wp", "lp"], "xp", "xoi")];
    let [metal, polysilicon] = plates;
    Ok(Box::new(Card {
        nominal_temperature: conditions.nominal_temperature_of(card),
        is_geometric: mode(card, "level", 1, &[1, 3])? == 3,
        grading: Drifting::read(card, bottom.depletion.grading, &["tm1"], "tm2"),
        bottom,
        sidewall,
        transit_time: Drifting::read(card, not_negative(card, "tt", 0.0)?, &["ttt1"], "ttt2"),
        reverse_knee: card.or("ikr", 0.0),
        recombination_current: card.or("isr", 0.0),
        recombination_emission: card.positive("nr", 2.0)?,
        tunnelling_emission: card.positive("ntun", 30.0)?,
        tunnelling_gap_share: card.or("keg", 1.0),
        tunnelling_exponent: card.or("xtitun", 3.0),
        // HSPICE writes no breakdown as zero.
        breakdown_voltage: card.any(&["bv", "vb", "vrb", "var"]).map(f64::abs).filter(|&volts| volts > 0.0),
        breakdown_current: any(&["ibv", "ib"], 1e-3).abs(),
        breakdown_emission: require_positive("`nbv`", any(&["nbv", "nz"], emission))?,
        breakdown_drift: any(&["tcv", "tbv1"], 0.0),
        temperature_law,
        gap: BandGap {
            at_zero: card.or("eg", if temperature_law == 2 { 1.16 } else { 1.11 }),
            alpha: card.or("gap1", BandGap::SILICON.alpha),
            beta: card.or("gap2", BandGap::SILICON.beta),
        },
        temperature_exponent: card.or("xti", 3.0),
        mask_bias: card.or("xw", 0.0),
        plates: [metal?, polysilicon?],
        flicker: Flicker::read(card),
    }))
}

impl Card {
    /// The area and the perimeter.
    fn size(&self, element: &Parameters, conditions: &Conditions) -> Result<(f64, f64)> {
        let area = element.positive("area", self.bottom.default_size)?;
        let perimeter = element.any(&["pj", "perim"]).unwrap_or(self.sidewall.default_size);
        if self.is_geometric
            && let (Some(width), Some(length)) = (element.get("w"), element.get("l"))
        {
            let [width, length] = [width, length].map(|side| (side + self.mask_bias) * conditions.scale);
            return Ok((require_positive("the diode's area", width * length)?, 2.0 * (width + length)));
        }
        Ok((area, perimeter.max(0.0)))
    }

    /// A saturation current at the element's temperature, relative to its nominal value.
    fn growth(&self, warming: Warming, emission: f64, gap_share: f64, exponent: f64) -> f64 {
        let logarithm = match self.temperature_law {
            2 => gap_share * warming.activation() + warming.growth(0.0, exponent),
            _ => warming.growth(gap_share * self.gap.at_zero, exponent),
        };
        (logarithm / emission).exp()
    }

    fn fit_face(&self, face: &Face, depletion: DepletionCard, size: f64, warming: Warming) -> Result<Values> {
        let thermal = warming.thermal_voltage();
        let growth = self.growth(warming, face.thermal_emission, 1.0, self.temperature_exponent);
        // The linear laws count from 27 °C, whatever the card's temperature.
        let origin = if depletion.linear_drift.is_some() { REFERENCE_TEMPERATURE } else { warming.nominal };
        let depletion = depletion.fit(size, Warming { nominal: origin, ..warming })?;
        let tunnelling_growth =
            self.growth(warming, self.tunnelling_emission, self.tunnelling_gap_share, self.tunnelling_exponent);
        Ok(Values {
            tunnelling: Exponential {
                current: face.tunnelling_current * size * tunnelling_growth,
                inverse_slope: 1.0 / (self.tunnelling_emission * thermal),
            },
            inverse_forward_knee: inverse_or_zero(face.forward_knee * size),
            transit_time: self.transit_time.at(warming.rise()),
            ..Values::ideal(face.saturation_current * size * growth, face.emission * thermal, 0.0, depletion)
        })
    }

    fn breakdown_onset(&self, rated: f64, area: f64, saturation_current: f64, warming: Warming) -> f64 {
        let drift = self.breakdown_drift * warming.rise();
        let rated = if self.temperature_law == 0 { rated - drift } else { rated * (1.0 - drift) };
        let ratio = self.breakdown_current * if self.is_geometric { area } else { 1.0 } / saturation_current;
        breakdown_onset(rated, ratio, self.breakdown_emission, warming.thermal_voltage())
    }
}

/// Where the reverse exponential starts, so that the current at the `rated` voltage is `ratio` times the saturation current.
pub(super) fn breakdown_onset(rated: f64, ratio: f64, emission: f64, thermal: f64) -> f64 {
    if ratio < rated / thermal {
        return rated;
    }
    (0..8).fold(0.0, |onset: f64, _| rated - emission * thermal * (ratio + 1.0 - onset / thermal).ln())
}

impl Model for Card {
    fn instantiate(&self, element: &Parameters, conditions: &Conditions) -> Result<Template> {
        let gap = if self.temperature_law == 2 { self.gap } else { BandGap::SILICON };
        let warming = Warming { nominal: self.nominal_temperature, actual: conditions.temperature_of(element)?, gap };
        let (area, perimeter) = self.size(element, conditions)?;
        let (thermal, grading) = (warming.thermal_voltage(), self.grading.at(warming.rise()));
        let depletion = DepletionCard { grading, ..self.bottom.depletion };
        let recombination_growth = self.growth(warming, self.recombination_emission, 1.0, self.temperature_exponent);
        let mut bottom = Values {
            recombination: Exponential {
                current: self.recombination_current * area * recombination_growth,
                inverse_slope: 1.0 / (self.recombination_emission * thermal),
            },
            inverse_potential: 1.0 / warming.potential(depletion.potential).max(0.01),
            half_grading: 0.5 * grading,
            inverse_reverse_knee: inverse_or_zero(self.reverse_knee * area),
            gmin: conditions.gmin,
            ..self.fit_face(&self.bottom, depletion, area, warming)?
        };
        let mut sidewall = self.fit_face(&self.sidewall, self.sidewall.depletion, perimeter, warming)?;
        let total = bottom.diffusion.current + sidewall.diffusion.current;
        let onset = self.breakdown_voltage.map(|rated| self.breakdown_onset(rated, area, total, warming));
        let first_voltage = if element.has("off") { 0.0 } else { bottom.forward_limit.critical };
        for face in [&mut bottom, &mut sidewall] {
            face.first_voltage = first_voltage;
            if let Some(onset) = onset {
                let slope = self.breakdown_emission * thermal;
                face.breakdown = Exponential { current: face.diffusion.current, inverse_slope: 1.0 / slope };
                face.breakdown_voltage = onset;
                face.reverse_limit = JunctionLimit::new(face.diffusion.current, slope);
            }
        }

        let mut template = Template::new(2);
        let anode = template.behind_resistance(0, self.bottom.resistance.at(warming.rise()) / area, "internal");
        template.add_kernel(Diode, &bottom, (self.flicker, ["id", "1overf"]), &[anode, 1])?;
        if sidewall.diffusion.current + sidewall.tunnelling.current + sidewall.depletion.capacitance != 0.0 {
            let ohms = self.sidewall.resistance.at(warming.rise()) / perimeter;
            let anode = if ohms > 0.0 { template.behind_resistance(0, ohms, "internal_sw") } else { anode };
            template.add_kernel(Diode, &sidewall, (self.flicker, ["idsw", "1overfsw"]), &[anode, 1])?;
        }
        for plate in self.plates.iter().filter(|_| self.is_geometric) {
            let side = |k: usize| element.or(plate.names[k], plate.sides[k]) * conditions.scale + plate.bias;
            let farads = 3.9 * VACUUM_PERMITTIVITY / plate.oxide * side(0) * side(1);
            template.capacitances.extend((farads > 0.0).then_some((anode, 1, farads)));
        }
        Ok(template)
    }
}
