//! One transistor's effective sizes, binned parameters and electrostatics, from which each effect takes its values.

use super::card::Card;
use super::materials::{ELECTRON_CHARGE, VOLTS_PER_KELVIN};
use super::parameters::{Fourth, Shared};
use super::{inversion, layout};
use crate::device::model::Conditions;
use crate::device::parameters::Parameters;
use crate::device::semiconductor::card::require_positive;
use crate::device::semiconductor::mos::element::Element;
use crate::device::semiconductor::silicon::Warming;
use crate::error::{Result, error};

const MOST_FINGERS: f64 = 1e5;

/// The effective sizes of one finger.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// As made, with `xl` and `xw`.
    pub made_length: f64,
    pub made_width: f64,
    pub length: f64,
    pub width: f64,
    pub charge_length: f64,
    pub charge_width: f64,
    /// Along the junctions.
    pub junction_width: f64,
    pub fingers: f64,
}

impl Sizes {
    fn new(card: &Card, element: &Element, fingers: f64) -> Result<Self> {
        let f = &card.fixed;
        let (made_length, made_width) = (element.length + card.xl, element.width / fingers + card.xw);
        let (l, w) = if card.is_bsim4 { (made_length, made_width) } else { (element.length, element.width) };
        let shrink = |[by_length, by_width, by_area]: [f64; 3], length_power: f64, width_power: f64| {
            if [by_length, by_width, by_area] == [0.0; 3] {
                return 0.0;
            }
            let (l, w) = (l.powf(-length_power), w.powf(-width_power));
            by_length * l + by_width * w + by_area * l * w
        };
        let length = |name, offset: f64, terms| {
            require_positive(name, made_length - 2.0 * (offset + shrink(terms, f.lln, f.lwn)))
        };
        let width = |name, offset: f64, terms| {
            require_positive(name, made_width - 2.0 * (offset + shrink(terms, f.wln, f.wwn)))
        };
        let (channel_length, channel_width) = (
            length("the effective channel length", f.lint, [f.ll, f.lw, f.lwl])?,
            width("the effective channel width", f.wint, [f.wl, f.ww, f.wwl])?,
        );
        Ok(Sizes {
            made_length,
            made_width,
            length: channel_length,
            width: channel_width,
            charge_length: length("the effective length for charges", f.dlc, [f.llc, f.lwc, f.lwlc])?,
            charge_width: width("the effective width for charges", f.dwc, [f.wlc, f.wwc, f.wwlc])?,
            junction_width: match card.is_bsim4 {
                true => width("the effective junction width", card.fourth_fixed.dwj, [f.wlc, f.wwc, f.wwlc])?,
                false => channel_width,
            },
            fingers,
        })
    }
}

pub struct Device<'a> {
    pub card: &'a Card,
    pub sizes: Sizes,
    /// At this size, with `vth0`, `vfb`, `k1` and `k2` derived if need be, and `vth0` that of the n type. `u0`, `vsat`,
    /// `eta0` and `nfactor` are at the element's temperature.
    pub shared: Shared,
    /// At this size. For BSIM3, its counterparts of `ndep`, `nsd`, `lpe0`, `ketac` and `ckappa` are here.
    pub fourth: Fourth,
    pub warming: Warming,
    /// kT/q at the element's temperature and at the card's.
    pub thermal: f64,
    pub nominal_thermal: f64,
    /// The surface potential in strong inversion.
    pub phi: f64,
    /// Of the junctions to the channel.
    pub built_in: f64,
    /// The depth of the depletion layer at zero bias.
    pub depletion_depth: f64,
    /// `k1` and `k2` for this oxide.
    pub k1_oxide: f64,
    pub k2_oxide: f64,
    /// The flat-band voltage between the gate and a diffusion.
    pub diffusion_flat_band: f64,
    /// The oxide's physical thickness and its capacitance per area.
    pub physical_oxide: (f64, f64),
    pub warning: Option<&'static str>,
}

impl<'a> Device<'a> {
    pub fn new(card: &'a Card, element: &Element, given: &Parameters, conditions: &Conditions) -> Result<Self> {
        let fingers = if card.is_bsim4 { given.or("nf", 1.0) } else { 1.0 };
        if !(1.0..=MOST_FINGERS).contains(&fingers) {
            return Err(error!("`nf` must be from 1 to {MOST_FINGERS}, not {fingers}").at(given.span("nf")));
        }
        let sizes = Sizes::new(card, element, fingers)?;
        let (shared, fourth) = binned(card, &sizes)?;
        let (materials, warming) = (&card.materials, element.warming);
        let nominal_thermal = VOLTS_PER_KELVIN * warming.nominal;
        let (phi, built_in) = potentials(card, &fourth, nominal_thermal);
        let mut device = Device {
            card,
            sizes,
            shared,
            fourth,
            warming,
            thermal: VOLTS_PER_KELVIN * warming.actual,
            nominal_thermal,
            phi: require_positive("the surface potential", phi)?,
            built_in,
            depletion_depth: (2.0 * materials.substrate * phi / (ELECTRON_CHARGE * fourth.ndep * 1e6)).sqrt(),
            k1_oxide: 0.0,
            k2_oxide: 0.0,
            diffusion_flat_band: 0.0,
            physical_oxide: (materials.physical_thickness, materials.physical_capacitance),
            warning: None,
        };
        device.derive_body_effect();
        device.derive_flat_bands();
        device.warm()?;
        if card.is_bsim4 {
            layout::apply(&mut device, element, given, conditions);
        }
        let shift = card.common.polarity * given.any(&["delvto", "delvt0"]).unwrap_or(0.0);
        device.shared.vth0 += shift;
        device.shared.vfb += shift;
        device.shared.u0 *= given.positive("mulu0", 1.0)?;
        let oxide_ratio = materials.thickness / materials.measured_thickness;
        (device.k1_oxide, device.k2_oxide) = (device.shared.k1 * oxide_ratio, device.shared.k2 * oxide_ratio);
        if card.modes.mtrlmod && !card.modes.mtrlcompatmod {
            let thickness = require_positive("the physical oxide thickness", inversion::physical_thickness(&device))?;
            device.physical_oxide = (thickness, materials.oxide / thickness);
        }
        Ok(device)
    }

    /// T/Tnom − 1
    pub fn relative_rise(&self) -> f64 {
        self.warming.ratio() - 1.0
    }

    /// kT/q in the tunnelling currents and the pocket implant's shift.
    pub fn barrier_thermal(&self) -> f64 {
        if self.card.modes.tempmod < 2 { self.thermal } else { self.nominal_thermal }
    }

    /// The length over which the field at the drain falls off.
    pub fn lateral_length(&self) -> f64 {
        let materials = &self.card.materials;
        (materials.field_ratio * self.shared.xj * materials.thickness).sqrt()
    }

    /// The length over which the junctions take charge from the gate, at zero bias.
    pub fn characteristic_length(&self) -> f64 {
        let materials = &self.card.materials;
        (materials.substrate / materials.capacitance * self.depletion_depth).sqrt()
    }

    /// The oxide's share of the threshold voltage.
    pub fn oxide_drop(&self) -> f64 {
        self.shared.vth0 - self.shared.vfb - self.phi
    }

    /// `k1` and `k2` from the dopings at the surface and in the bulk, where the card gives neither.
    fn derive_body_effect(&mut self) {
        let (given, p, phi) = (&self.card.given, &mut self.shared, self.phi);
        if given.k1_or_k2 {
            return;
        }
        let gamma = |doping: f64| 5.753e-12 * doping.sqrt() / self.card.materials.capacitance;
        let surface = if given.gamma1 { p.gamma1 } else { gamma(self.fourth.ndep) };
        let bulk = if given.gamma2 { p.gamma2 } else { gamma(p.nsub) };
        let crossover = if given.vbx { p.vbx } else { phi - 7.7348e-4 * self.fourth.ndep * p.xt * p.xt };
        p.vbm = -p.vbm.abs();
        let (root, deepest_root) = (phi.sqrt(), (phi - p.vbm).sqrt());
        p.k2 = (surface - bulk) * ((phi + crossover.abs()).sqrt() - root) / (2.0 * (root * deepest_root - phi) + p.vbm);
        p.k1 = bulk - 2.0 * p.k2 * deepest_root;
    }

    fn derive_flat_bands(&mut self) {
        let (card, p, polarity) = (self.card, &mut self.shared, self.card.common.polarity);
        let fixed = &card.fourth_fixed;
        // The gate's work function against that of a semiconductor with so many donors (1) or acceptors (−1).
        let against = |doping: f64, kind: f64| {
            let half_gap = 0.5 * card.materials.gap.at(self.warming.nominal);
            let fermi = self.nominal_thermal * (doping / card.materials.intrinsic_density(self.warming.nominal)).ln();
            fixed.phig - (fixed.easub + half_gap - kind * fermi.min(half_gap))
        };
        if card.modes.mtrlmod {
            self.diffusion_flat_band = against(self.fourth.nsd, polarity);
        } else if p.ngate > 0.0 {
            self.diffusion_flat_band = self.nominal_thermal * (p.ngate / self.fourth.nsd).ln();
        }
        let above_flat_band = self.phi + p.k1 * self.phi.sqrt();
        p.vth0 *= polarity;
        if !card.given.vfb && card.given.vth0 {
            p.vfb = p.vth0 - above_flat_band;
        } else if !card.given.vfb && card.given.work_function {
            p.vfb = against(p.nsub, -polarity);
        }
        if !card.given.vth0 {
            p.vth0 = p.vfb + above_flat_band;
        }
    }

    fn warm(&mut self) -> Result<()> {
        let (relative, p, q) = (self.relative_rise(), &mut self.shared, &self.fourth);
        // A mobility above 1 is in cm²/Vs.
        p.u0 *= if p.u0 > 1.0 { 1e-4 } else { 1.0 } * self.warming.ratio().powf(p.ute);
        if q.up != 0.0 {
            p.u0 *= 1.0 - q.up * (-self.sizes.length / q.lp).exp();
        }
        p.vsat -= p.at * if self.card.modes.tempmod == 0 { relative } else { p.vsat * self.warming.rise() };
        p.eta0 += q.teta0 * relative;
        p.nfactor += q.tnfactor * relative;
        require_positive("`u0` at this temperature", p.u0)?;
        require_positive("`vsat` at this temperature", p.vsat).map(drop)
    }
}

/// The surface potential and the junctions' built-in potential, for kT/q = `thermal`.
pub fn potentials(card: &Card, fourth: &Fourth, thermal: f64) -> (f64, f64) {
    let intrinsic = card.materials.intrinsic_density(card.common.nominal_temperature);
    let fermi = thermal * (fourth.ndep / intrinsic).ln();
    let phi = if card.is_bsim4 { fermi + fourth.phin + 0.4 } else { 2.0 * fermi };
    (phi, fermi + thermal * (fourth.nsd / intrinsic).ln())
}

fn binned(card: &Card, sizes: &Sizes) -> Result<(Shared, Fourth)> {
    let unit = if card.fixed.binunit == 1.0 { 1e-6 } else { 1.0 };
    let (per_length, per_width) = (unit / sizes.length, unit / sizes.width);
    let mut shared = card.shared.at(per_length, per_width);
    let mut fourth = if card.is_bsim4 {
        let fourth = card.fourth.at(per_length, per_width);
        Fourth { ckappas: fourth.ckappas.max(0.02), ckappad: fourth.ckappad.max(0.02), ..fourth }
    } else {
        let third = card.third.at(per_length, per_width);
        let (ckappas, ckappad) = (third.ckappa, third.ckappa);
        Fourth {
            ndep: third.nch,
            nsd: 1e20,
            lpe0: third.nlx,
            ketac: shared.keta,
            ckappas,
            ckappad,
            ..Fourth::default()
        }
    };
    if card.given.gamma1 && !card.given.doping {
        let charge = shared.gamma1 * card.materials.capacitance;
        fourth.ndep = if card.is_bsim4 { 3.01248e22 } else { 3.021e22 } * charge * charge;
    }
    if card.fixed.paramchk == 1.0 {
        shared.a1 = if shared.a2 > 1.0 { 0.0 } else { shared.a1 };
        shared.a2 = shared.a2.clamp(0.01, 1.0);
        shared.prwg = if card.is_bsim4 { shared.prwg.max(0.0) } else { shared.prwg };
    }
    for (name, value) in [
        ("the channel's doping", fourth.ndep),
        ("`nsd`", fourth.nsd),
        ("`xj`", shared.xj),
        ("`pclm`", shared.pclm),
        ("`a2`", shared.a2),
        ("the effective length plus `lpe0` or `nlx`", sizes.length + fourth.lpe0),
        ("the effective length plus `lpeb`", sizes.length + fourth.lpeb),
    ] {
        require_positive(name, value)?;
    }
    for (name, value) in
        [("dvt1", shared.dvt1), ("dsub", shared.dsub), ("drout", shared.drout), ("delta", shared.delta)]
    {
        if value < 0.0 {
            return Err(error!("`{name}` cannot be negative, but is {value:.4e} at this size"));
        }
    }
    Ok((shared, fourth))
}
