//! The parameters under Berkeley's names, with their defaults. Those of junctions and of the body's resistances are
//! with their effects.

use super::table::{Context, Table, table};

table! {
    /// Binned, in both models.
    Shared(c) {
        // Threshold
        vth0 | vtho = 0.0, vfb = -1.0, k1 = 0.53, k2 = -0.0186, k3 = 80.0, k3b = 0.0, w0 = 2.5e-6,
        nsub = 6e16, ngate = 0.0, gamma1 = 0.0, gamma2 = 0.0, vbx = 0.0, vbm = -3.0, xt = 1.55e-7, xj = 1.5e-7,
        dvt0 = 2.2, dvt1 = 0.53, dvt2 = -0.032, dvt0w = 0.0, dvt1w = 5.3e6, dvt2w = -0.032,
        eta0 = 0.08, etab = -0.07, dsub = c.card.or("drout", 0.56), kt1 = -0.11, kt1l = 0.0, kt2 = 0.022,
        // Weak inversion
        voff = -0.08, nfactor = 1.0, cit = 0.0, cdsc = 2.4e-4, cdscb = 0.0, cdscd = 0.0,
        // Mobility
        u0 = c.by_type(0.067, 0.025), ute = -1.5,
        ua = c.by_generation(2.25e-9, if matches!(c.mobmod, 2 | 6) { 1e-15 } else { 1e-9 }),
        ua1 = c.by_generation(4.31e-9, 1e-9),
        ub = c.by_generation(5.87e-19, 1e-19), ub1 = c.by_generation(-7.61e-18, -1e-18),
        uc = if c.has_relative_uc() { -0.0465 } else { -0.0465e-9 },
        uc1 = if c.has_relative_uc() { -0.056 } else { -0.056e-9 },
        // Saturation
        vsat = 8e4, at = 3.3e4, a0 = 1.0, ags = 0.0, a1 = 0.0, a2 = 1.0, b0 = 0.0, b1 = 0.0, keta = -0.047,
        delta = 0.01, dwg = 0.0, dwb = 0.0,
        rdsw = c.by_generation(0.0, 200.0), prwg = c.by_generation(0.0, 1.0), prwb = 0.0, prt = 0.0, wr = 1.0,
        // Output conductance and impact ionisation
        pclm = 1.3, pdiblc1 = 0.39, pdiblc2 = 0.0086, pdiblcb = 0.0, drout = 0.56, pvag = 0.0,
        pscbe1 = 4.24e8, pscbe2 = 1e-5, alpha0 = 0.0, alpha1 = 0.0, beta0 = c.by_generation(30.0, 0.0),
        // Charges
        cgsl = 0.0, cgdl = 0.0, cf = 0.0, clc = 1e-7, cle = 0.6, vfbcv = -1.0, acde = 1.0, moin = 15.0,
        noff = 1.0, voffcv = 0.0,
    }
}

table! {
    /// Binned, in BSIM3 alone.
    Third(c) { nch | npeak = 1.7e17, nlx = 1.74e-7, ckappa = 0.6 }
}

table! {
    /// Binned, in BSIM4 alone. All are zero for BSIM3, which switches their effects off.
    Fourth(c) {
        // Threshold and weak inversion
        ndep = 1.7e17, nsd = 1e20, phin = 0.0, lpe0 = 1.74e-7, lpeb = 0.0,
        dvtp0 = 0.0, dvtp1 = 0.0, dvtp2 = 0.0, dvtp3 = 0.0, dvtp4 = 0.0, dvtp5 = 0.0,
        minv = 0.0, minvcv = 0.0, tvoff = 0.0, tvoffcv = 0.0, tnfactor = 0.0, teta0 = 0.0,
        // Mobility and velocity
        ud = if c.version < 460 { 1e14 } else { 0.0 }, ud1 = 0.0, up = 0.0, lp = 1e-8,
        eu = c.by_type(1.67, 1.0), ucs = c.by_type(1.67, 1.0), ucste = -4.775e-3, lambda = 0.0, vtl = 0.0, xn = 3.0,
        // Output conductance, resistances and charges
        fprout = 0.0, pdits = 0.0, pditsd = 0.0, rdw = 100.0, rsw = 100.0, xrcrg1 = 12.0, xrcrg2 = 1.0,
        ketac | keta = -0.047, ckappas = 0.6, ckappad = c.card.or("ckappas", 0.6),
        // Gate-induced leakage
        agidl = 0.0, bgidl = 2.3e9, cgidl = 0.5, egidl = 0.8, rgidl = 1.0, kgidl = 0.0,
        fgidl = f64::from(c.version >= 480),
        agisl | agidl = 0.0, bgisl | bgidl = 2.3e9, cgisl | cgidl = 0.5, egisl | egidl = 0.8,
        rgisl | rgidl = 1.0, kgisl | kgidl = 0.0, fgisl | fgidl = f64::from(c.version >= 480),
        // Tunnelling through the oxide
        aigc = c.by_type(1.36e-2, 9.8e-3), bigc = c.by_type(1.71e-3, 7.59e-4), cigc = c.by_type(0.075, 0.03),
        aigs | aigsd = c.by_type(1.36e-2, 9.8e-3), aigd | aigsd = c.by_type(1.36e-2, 9.8e-3),
        bigs | bigsd = c.by_type(1.71e-3, 7.59e-4), bigd | bigsd = c.by_type(1.71e-3, 7.59e-4),
        cigs | cigsd = c.by_type(0.075, 0.03), cigd | cigsd = c.by_type(0.075, 0.03),
        aigbacc = 1.36e-2, bigbacc = 1.71e-3, cigbacc = 0.075, nigbacc = 1.0,
        aigbinv = 1.11e-2, bigbinv = 9.49e-4, cigbinv = 0.006, nigbinv = 3.0, eigbinv = 1.1,
        nigc = 1.0, ntox = 1.0, pigcd = 1.0, poxedge = 1.0, vfbsdoff = 0.0, tvfbsdoff = 0.0,
        // Well proximity
        kvth0we = 0.0, k2we = 0.0, ku0we = 0.0,
    }
}

table! {
    /// Not binned, in both models.
    SharedFixed(c) {
        lint = 0.0, ll = 0.0, lw = 0.0, lwl = 0.0, lln = 1.0, lwn = 1.0,
        wint = 0.0, wl = 0.0, ww = 0.0, wwl = 0.0, wln = 1.0, wwn = 1.0,
        dlc | lint = 0.0, llc | ll = 0.0, lwc | lw = 0.0, lwlc | lwl = 0.0,
        dwc | wint = 0.0, wlc | wl = 0.0, wwc | ww = 0.0, wwlc | wwl = 0.0,
        rsh = 0.0, binunit = 1.0, paramchk = c.by_generation(0.0, 1.0),
    }
}

table! {
    /// The area calculation methods, in BSIM3 alone.
    ThirdFixed(c) {
        calcacm = 0.0, hdif = 0.0, ldif = 0.0, ld = 0.0, wmlt = 1.0, rd = 0.0, rs = 0.0, rdc = 0.0, rsc = 0.0,
    }
}

table! {
    /// Not binned, in BSIM4 alone.
    FourthFixed(c) {
        toxref = 3e-9, ados = 1.0, bdos = 1.0, voffl = 0.0, voffcvl = 0.0, pditsl = 0.0, lc = 5e-9,
        rdswmin = 0.0, rdwmin = 0.0, rswmin = 0.0, dlcig | lint = 0.0, dlcigd | dlcig | lint = 0.0,
        dwj | dwc | wint = 0.0, jtweff = 0.0, gidlclamp = -1e-5,
        // Layout
        dmcg = 0.0, dmci | dmcg = 0.0, dmdg = 0.0, dmcgt = 0.0, xgw = 0.0, xgl = 0.0, rshg = 0.1, ngcon = 1.0,
        // Materials other than silicon and its oxide
        phig = 4.05, easub = 4.05, epsrgate = 11.7, epsrsub = 11.7, ni0sub = 1.45e10,
        bg0sub = 1.16, tbgasub = 7.02e-4, tbgbsub = 1108.0,
        vddeot = c.by_type(1.5, -1.5), tempeot = 300.15, leffeot = 1.0, weffeot = 10.0,
        // Stress and well proximity
        saref = 1e-6, sbref = 1e-6, wlod = 0.0, kvsat = 0.0, stk2 = 0.0, lodk2 = 1.0, steta0 = 0.0, lodeta0 = 1.0,
        ku0 = 0.0, lku0 = 0.0, wku0 = 0.0, pku0 = 0.0, tku0 = 0.0, llodku0 = 0.0, wlodku0 = 0.0,
        kvth0 = 0.0, lkvth0 = 0.0, wkvth0 = 0.0, pkvth0 = 0.0, llodvth = 0.0, wlodvth = 0.0,
        web = 0.0, wec = 0.0, scref = 1e-6,
    }
}

/// Parameters of noise, of safe-operating-area checks and of the non-quasi-static modes, which are refused.
pub const UNUSED: &str = "noimod fnoimod tnoimod nlev gdsnoi elm lelm welm pelm \
    binflag vgs_max vgd_max vgb_max vds_max vbs_max vbd_max vgsr_max vgdr_max vgbr_max \
    vbsr_max vbdr_max";
