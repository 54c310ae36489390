//! A BSIM card as read: its version, its modes and its parameters.

use super::junctions::JunctionCard;
use super::materials::Materials;
use super::noise::NoiseCard;
use super::parameters::{Fourth, FourthFixed, Shared, SharedFixed, Third, ThirdFixed, UNUSED};
use super::table::{Binned, Context, Table};
use super::terminals::BodyCard;
use crate::device::model::Conditions;
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::{mode, refuse};
use crate::device::semiconductor::mos::element::Common;
use crate::error::{Result, error};

/// The switches that an element can override.
#[derive(Clone, Copy, Default)]
pub struct Wiring {
    pub rgatemod: u8,
    pub rbodymod: u8,
    pub geomod: u8,
    pub rgeomod: u8,
}

impl Wiring {
    pub fn overridden(self, by: &Parameters) -> Result<Self> {
        Ok(Wiring {
            rgatemod: mode(by, "rgatemod", self.rgatemod, &[0, 1, 2, 3])?,
            rbodymod: mode(by, "rbodymod", self.rbodymod, &[0, 1, 2])?,
            geomod: mode(by, "geomod", self.geomod, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10])?,
            rgeomod: mode(by, "rgeomod", self.rgeomod, &[0, 1, 2, 3, 4, 5, 6, 7, 8])?,
        })
    }
}

/// The switches of BSIM4 alone.
#[derive(Default)]
pub struct Modes {
    pub wiring: Wiring,
    pub diomod: u8,
    pub tempmod: u8,
    pub igcmod: u8,
    pub igbmod: bool,
    pub rdsmod: bool,
    pub permod: bool,
    pub gidlmod: bool,
    pub wpemod: bool,
    pub cvchargemod: bool,
    pub mtrlmod: bool,
    pub mtrlcompatmod: bool,
}

impl Modes {
    fn read(card: &Parameters) -> Result<Self> {
        let switch = |name, default| mode(card, name, default, &[0, 1]).map(|value| value == 1);
        Ok(Modes {
            wiring: Wiring::default().overridden(card)?,
            diomod: mode(card, "diomod", 1, &[0, 1, 2])?,
            tempmod: mode(card, "tempmod", 0, &[0, 1, 2, 3])?,
            igcmod: mode(card, "igcmod", 0, &[0, 1, 2])?,
            igbmod: switch("igbmod", 0)?,
            rdsmod: switch("rdsmod", 0)?,
            permod: switch("permod", 1)?,
            gidlmod: switch("gidlmod", 0)?,
            wpemod: switch("wpemod", 0)?,
            cvchargemod: switch("cvchargemod", 0)?,
            mtrlmod: switch("mtrlmod", 0)?,
            mtrlcompatmod: switch("mtrlcompatmod", 0)?,
        })
    }
}

/// Parameters whose absence means that they are derived from others.
pub struct Given {
    pub vth0: bool,
    pub vfb: bool,
    pub k1_or_k2: bool,
    pub doping: bool,
    pub gamma1: bool,
    pub gamma2: bool,
    pub vbx: bool,
    pub pigcd: bool,
    pub work_function: bool,
}

pub struct Card {
    pub common: Common,
    pub is_bsim4: bool,
    /// Whether this is HSPICE's level 49, whose junctions are not Berkeley's unless `acm` is 10 or more.
    pub is_hspice_49: bool,
    /// 4.6.1 is 461.
    pub version: u32,
    pub mobmod: u8,
    pub has_relative_uc: bool,
    pub capmod: u8,
    pub acm: u8,
    pub modes: Modes,
    pub given: Given,
    pub materials: Materials,
    pub shared: Binned<Shared>,
    pub third: Binned<Third>,
    pub fourth: Binned<Fourth>,
    pub fixed: SharedFixed,
    pub third_fixed: ThirdFixed,
    pub fourth_fixed: FourthFixed,
    pub xl: f64,
    pub xw: f64,
    pub xpart: f64,
    /// Per metre, to the drain, the source and the body.
    pub overlaps: [f64; 3],
    /// Of the drain, then of the source.
    pub junctions: [JunctionCard; 2],
    pub body: BodyCard,
    pub noise: NoiseCard,
}

/// The length and width of an element that gives none, unless the deck has its own defaults.
const DEFAULT_SIDE: f64 = 5e-6;

impl Card {
    pub fn read(level: u8, polarity: f64, card: &Parameters, conditions: &Conditions) -> Result<Self> {
        let is_bsim4 = matches!(level, 14 | 54);
        let is_hspice_49 = conditions.is_hspice && level == 49;
        let version = read_version(card, is_bsim4)?;
        card.accept_unused(UNUSED);
        refuse_nqs(card)?;
        let (mobmod, capmod) = if is_bsim4 {
            (mode(card, "mobmod", 0, &[0, 1, 2, 3, 4, 5, 6])?, mode(card, "capmod", 2, &[0, 1, 2])?)
        } else {
            let before_3_2 = if is_hspice_49 { 0 } else { 2 };
            let capmod = mode(card, "capmod", if version < 320 { before_3_2 } else { 3 }, &[0, 1, 2, 3])?;
            (mode(card, "mobmod", 1, &[1, 2, 3])?, capmod)
        };
        let context = Context { card, is_n: polarity > 0.0, is_bsim4, version, mobmod };
        let (mut third, mut third_fixed, mut acm) = <(Binned<Third>, ThirdFixed, u8)>::default();
        let (mut fourth, mut fourth_fixed, mut modes, mut body) =
            <(Binned<Fourth>, FourthFixed, Modes, BodyCard)>::default();
        if is_bsim4 {
            (fourth, fourth_fixed) = (Binned::read(&context), FourthFixed::read(&context, 0));
            (modes, body) = (Modes::read(card)?, BodyCard::read(card));
        } else {
            (third, third_fixed) = (Binned::read(&context), ThirdFixed::read(&context, 0));
            acm = mode(card, "acm", 0, &[0, 1, 2, 3, 10, 11, 12, 13])?;
        }
        let mut shared = Binned::<Shared>::read(&context);
        to_cubic_centimetres(&mut shared.0[0].ngate, context.by_generation(1.000001e24, 1e23));
        to_cubic_centimetres(&mut third.0[0].nch, 1e20);
        to_cubic_centimetres(&mut fourth.0[0].ndep, 1e20);
        to_cubic_centimetres(&mut fourth.0[0].nsd, 1e23);

        let materials = Materials::read(&context, &modes, &fourth_fixed)?;
        shared.0[0].cf = card.or("cf", materials.fringe_capacitance());
        let fixed = SharedFixed::read(&context, 0);
        let has_offsets = version >= 320 || conditions.is_hspice;
        let side = |own: f64, usual: f64| if own == usual && !conditions.is_hspice { DEFAULT_SIDE } else { own };
        let sized = Conditions {
            default_length: side(conditions.default_length, Conditions::default().default_length),
            default_width: side(conditions.default_width, Conditions::default().default_width),
            ..*conditions
        };
        Ok(Card {
            common: Common::read(polarity, card, &sized),
            given: Given {
                vth0: card.has("vth0") || card.has("vtho"),
                vfb: card.has("vfb"),
                k1_or_k2: card.has("k1") || card.has("k2"),
                doping: if is_bsim4 { card.has("ndep") } else { card.has("nch") || card.has("npeak") },
                gamma1: card.has("gamma1"),
                gamma2: card.has("gamma2"),
                vbx: card.has("vbx"),
                pigcd: is_bsim4 && card.has("pigcd"),
                work_function: modes.mtrlmod && card.has("phig") && card.has("nsub"),
            },
            xl: if has_offsets { card.or("xl", 0.0) } else { 0.0 },
            xw: if has_offsets { card.or("xw", 0.0) } else { 0.0 },
            xpart: card.or("xpart", f64::from(is_hspice_49)),
            overlaps: read_overlaps(card, &shared.0[0], &fixed, materials.capacitance),
            junctions: JunctionCard::read(&context, is_hspice_49 && acm < 10),
            noise: NoiseCard::read(card, is_bsim4, polarity > 0.0)?,
            has_relative_uc: context.has_relative_uc(),
            is_bsim4,
            is_hspice_49,
            version,
            mobmod,
            capmod,
            acm,
            modes,
            materials,
            shared,
            third,
            fourth,
            fixed,
            third_fixed,
            fourth_fixed,
            body,
        })
    }
}

pub fn refuse_nqs(parameters: &Parameters) -> Result<()> {
    refuse(parameters, &["nqsmod", "trnqsmod", "acnqsmod"], "the non-quasi-static model")
}

/// A doping above `largest` is taken to be per cubic metre.
fn to_cubic_centimetres(doping: &mut f64, largest: f64) {
    if *doping > largest {
        *doping *= 1e-6;
    }
}

/// The first three digits of `version`, which may be written 3.2.4 or 3.24.
fn read_version(card: &Parameters, is_bsim4: bool) -> Result<u32> {
    let (known, name) = if is_bsim4 { (400..490, "4.0 to 4.8") } else { (310..340, "3.1 to 3.3") };
    let text = match card.word("version") {
        None => return Ok(known.end - 10),
        Some(text) if text.starts_with(|first: char| first.is_ascii_digit()) => text.to_owned(),
        Some(_) => card.or("version", 0.0).to_string(),
    };
    let digits = text.chars().filter_map(|digit| digit.to_digit(10)).chain([0, 0]);
    let version = digits.take(3).fold(0, |number, digit| 10 * number + digit);
    if !known.contains(&version) {
        let fault = error!("`version={text}` is not supported").at(card.span("version"));
        return Err(fault.with_help(format!("at this level, `version` can be {name}")));
    }
    Ok(version)
}

fn read_overlaps(card: &Parameters, shared: &Shared, fixed: &SharedFixed, oxide: f64) -> [f64; 3] {
    let has_length = card.has("dlc") && fixed.dlc > 0.0;
    let derived = |lightly_doped| if has_length { fixed.dlc * oxide - lightly_doped } else { 0.6 * shared.xj * oxide };
    let overlaps = [
        card.or("cgdo", derived(shared.cgdl)),
        card.or("cgso", derived(shared.cgsl)),
        card.or("cgbo", 2.0 * fixed.dwc * oxide),
    ];
    overlaps.map(|overlap| if fixed.paramchk == 1.0 { overlap.max(0.0) } else { overlap })
}
