//! The transmission lines T, O, Y, P, W and U, which are all one model.

use faer::Mat;

use super::line_model::{self, Described};
use crate::circuit::builder::{Builder, Site};
use crate::circuit::{Quantity, Stamp, VoltageBranch};
use crate::device::bank::Node;
use crate::device::model::Template;
use crate::device::parameters::Parameters;
use crate::device::{ladder, line};
use crate::error::{Result, bail, error};
use crate::netlist::fields::Field;
use crate::wire::given::Given;
use crate::wire::ladder::Ladder;
use crate::wire::rlgc::{DIELECTRIC_BAND, Rlgc, first_active_row};

const MOST_CONDUCTORS: usize = 32;
/// Where a W card's Co holds, unless `fref` says otherwise, Hz.
const REFERENCE_FREQUENCY: f64 = 15e9;
/// A line with no inductance carries no wave, and is a ladder of this many sections.
const DIFFUSION_SECTIONS: f64 = 100.0;
const WAVELESS: &str = "a line without both L and C needs a series part, no negative value, and no `rs` or `gd`";
/// The accuracy controls of other simulators' line models.
const CONTROLS: &str = "rel abs nosteplimit steplimit nocontrol lininterp quadinterp mixedinterp truncnr truncdontcut \
    compactrel compactabs noprint k fmax";
/// L, C, R, G, Rs and Gd on a W card, in the order of an RLGC file.
const W_MATRICES: [[&str; 2]; 6] = [["lo", "l0"], ["co", "c0"], ["ro", "r0"], ["go", "g0"], ["rs", "rs"], ["gd", "gd"]];

/// W is also the current-controlled switch.
pub fn is_w_line(site: &Site) -> bool {
    site.element
        .fields
        .iter()
        .any(|field| matches!(site.text.get(field.key), "n" | "rlgcmodel" | "rlgcfile" | "tablemodel" | "fsmodel"))
}

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let (keyed, mut plain): (Vec<Field>, Vec<Field>) = site.element.fields.iter().cloned().partition(Field::is_keyed);
    let (given, letter) = (site.parameters(&keyed, "l"), site.letter());
    let model = if matches!(letter, b't' | b'w') {
        None
    } else {
        Some(plain.pop().ok_or_else(|| site.error("needs nodes and a model"))?)
    };
    let mut nodes: Vec<Node> = plain
        .iter()
        .enumerate()
        .map(|(index, field)| builder.terminal(site, index, site.text.get(field.span)))
        .collect();
    if let (b'u', &[a, b, reference]) = (letter, &nodes[..]) {
        nodes = vec![a, reference, b, reference];
    }
    let size = (nodes.len() / 2).saturating_sub(1);
    if !(1..=if matches!(letter, b'w' | b'p') { MOST_CONDUCTORS } else { 1 }).contains(&size)
        || nodes.len() != 2 * size + 2
    {
        return Err(site.error(format_args!(
            "has {} nodes, but needs its conductors (at most {MOST_CONDUCTORS}) and a reference at each end",
            plain.len()
        )));
    }
    let line = match (letter, model) {
        (b'w', _) => w_line(builder, site, &keyed, &given, size)?,
        (_, Some(model)) => from_card(builder, site, (letter, &model), &given, size)?.into(),
        (_, None) => lossless(&given)?.into(),
    };
    let multiplier = site.multiplier(&given)?;
    site.finish(&given)?;
    place(builder, site, line, nodes, multiplier)
}

/// The nodes are the conductors and the reference at the near end, and then at the far end.
pub fn place(
    builder: &mut Builder,
    site: &Site,
    described: Described,
    nodes: Vec<Node>,
    multiplier: f64,
) -> Result<()> {
    let line = &described.line;
    if line.inductance.norm_max() * line.capacitance.norm_max() != 0.0 {
        return match site.scope.context.setup.plain_edge {
            Some(edge) => add_as_ladder(builder, site, &line::ladder(line, edge)?, nodes, multiplier),
            None => line_model::add(builder, site, described, &nodes, multiplier),
        };
    } else if line.conductors() > 1 {
        let matrices = [&line.resistance, &line.inductance, &line.conductance, &line.capacitance];
        let has_series_part = first_active_row(&(&line.resistance + &line.inductance), 1e-12).is_none();
        if !has_series_part
            || line.is_dispersive()
            || matrices.iter().any(|matrix| first_active_row(matrix, -1e-9).is_some())
        {
            bail!("{WAVELESS}");
        }
        return add_as_ladder(builder, site, &line::sections(line, DIFFUSION_SECTIONS as usize), nodes, multiplier);
    } else if nodes[1] != nodes[3] {
        return Err(site.error("carries no wave, so it needs the same reference at both ends"));
    }
    builder.add_template(site, &without_wave(line)?, &[nodes[0], nodes[2], nodes[1]], multiplier)
}

/// A ladder has one reference, so a far end with another gets an ideal transformer.
fn add_as_ladder(
    builder: &mut Builder,
    site: &Site,
    ladder: &Template,
    mut nodes: Vec<Node>,
    multiplier: f64,
) -> Result<()> {
    let size = nodes.len() / 2 - 1;
    let (near, far) = (nodes[size], nodes.remove(2 * size + 1));
    for (index, end) in nodes[size + 1..].iter_mut().enumerate().filter(|_| near != far) {
        let inner = builder.inner(site, &format!("end{index}"), Quantity::InnerVoltage);
        let current = builder.inner(site, &format!("end{index}#branch"), Quantity::InnerCurrent);
        let (plus, span) = (std::mem::replace(end, inner), site.element.span);
        builder.circuit.voltage_branches.push(VoltageBranch { plus, minus: far, current, source: None, span });
        let entries = [(current, inner, -1.0), (current, near, 1.0), (inner, current, -1.0), (near, current, 1.0)];
        builder.circuit.stamps.extend(entries.map(|(row, column, conductance)| Stamp {
            row,
            column,
            conductance,
            capacitance: 0.0,
        }));
    }
    builder.add_template(site, ladder, &nodes, multiplier)
}

fn without_wave(line: &Rlgc) -> Result<Template> {
    let values =
        [&line.resistance, &line.inductance, &line.conductance, &line.capacitance].map(|matrix| matrix[(0, 0)]);
    let [resistance, inductance, conductance, capacitance] = values;
    if values.iter().any(|&value| value < 0.0) || resistance + inductance == 0.0 || line.is_dispersive() {
        bail!("{WAVELESS}");
    }
    ladder::template(
        &Ladder { resistance, inductance, conductance, capacitance, cells: Vec::new() },
        line.length,
        DIFFUSION_SECTIONS,
    )
}

/// From triangles by rows, in the order of [`W_MATRICES`]. An empty one is zero.
fn assemble(size: usize, triangles: [(&str, &[f64]); 6], is_upper: bool, length: f64) -> Result<Rlgc> {
    let count = size * (size + 1) / 2;
    if let Some((name, values)) = triangles.iter().find(|(_, values)| !values.is_empty() && values.len() != count) {
        bail!("`{name}` has {} values, but {size} conductors need {count}", values.len());
    }
    let place = |low: usize, high: usize| {
        if is_upper { low * size - low * (low + 1) / 2 + high } else { high * (high + 1) / 2 + low }
    };
    let matrices = triangles.map(|(_, values)| {
        Mat::from_fn(size, size, |i, j| values.get(place(i.min(j), i.max(j))).copied().unwrap_or(0.0))
    });
    Ok(of_matrices(matrices, length))
}

fn of_matrices(
    [inductance, capacitance, resistance, conductance, skin, dielectric]: [Mat<f64>; 6],
    length: f64,
) -> Rlgc {
    Rlgc {
        inductance,
        capacitance,
        resistance,
        conductance,
        skin,
        dielectric,
        series: Vec::new(),
        shunt: Vec::new(),
        reference_frequency: REFERENCE_FREQUENCY,
        dielectric_top: DIELECTRIC_BAND.1,
        length,
    }
}

/// The element's length, or else the card's.
fn length(given: &Parameters, card: &Parameters) -> Result<f64> {
    let on_card = card.any(&["len", "length"]);
    match given.any(&["l", "len", "length"]).or(on_card) {
        Some(length) if length > 0.0 => Ok(length),
        Some(length) => bail!("a line's length must be above zero, not {length}"),
        None => bail!("the line needs a length"),
    }
}

/// `z0=` with `td=`, or with `f=` and `nl=`. With `l=` the delay is per metre.
fn lossless(given: &Parameters) -> Result<Rlgc> {
    let waves = given.or("nl", 0.25);
    let (impedance, delay) = (
        given.any(&["z0", "zo"]).unwrap_or(0.0),
        given.get("td").or(given.get("f").map(|frequency| waves / frequency)),
    );
    let Some(delay) = delay.filter(|&delay| delay > 0.0 && delay.is_finite() && impedance > 0.0) else {
        bail!("a T line needs `z0=`, and `td=` or `f=`, all above zero");
    };
    ideal(impedance, delay, given.positive("l", 1.0)?)
}

/// The delay is per metre.
pub fn ideal(impedance: f64, delay: f64, length: f64) -> Result<Rlgc> {
    let (inductance, capacitance, none) = ([impedance * delay], [delay / impedance], ("", &[][..]));
    assemble(1, [("l", &inductance), ("c", &capacitance), none, none, none, none], false, length)
}

fn from_card(
    builder: &mut Builder,
    site: &Site,
    (letter, model): (u8, &Field),
    given: &Parameters,
    size: usize,
) -> Result<Rlgc> {
    let (kind, names) = match letter {
        b'o' => ("ltra", ["l", "c", "r", "g", "", ""]),
        b'y' => ("txl", ["l", "c", "r", "g", "", ""]),
        b'p' => ("cpl", ["l", "c", "r", "g", "", ""]),
        _ => ("urc", ["", "cperl", "rperl", "", "", ""]),
    };
    let card = builder.card(site, model, &[kind], None)?;
    let mut triangles = names.map(|name| (name, card.parameters.list(name).unwrap_or_default()));
    if kind == "urc" {
        given.accept_unused("n");
        if card.parameters.or("isperl", 0.0) != 0.0 {
            bail!(card.span => "a URC line with diodes (`isperl`) is not supported");
        }
        for (triangle, default) in
            triangles[1..3].iter_mut().zip([&[1e-12], &[1e3]]).filter(|(triangle, _)| triangle.1.is_empty())
        {
            triangle.1 = default;
        }
    }
    card.parameters.accept_unused(CONTROLS);
    let length = length(given, &card.parameters)?;
    card.finish(site.scope)?;
    assemble(size, triangles, true, length).map_err(|error| error.at(card.span))
}

fn check_size(site: &Site, size: usize, stated: Option<f64>) -> Result<()> {
    match stated.filter(|&stated| stated != size as f64) {
        Some(stated) => Err(site.error(format_args!("has nodes for {size} conductors, but N is {stated}"))),
        None => Ok(()),
    }
}

/// Also returns the card's tables, if it has any.
fn w_card(
    builder: &mut Builder,
    site: &Site,
    model: &Field,
    size: usize,
    length: f64,
) -> Result<(Rlgc, Option<Given>)> {
    let card = builder.card(site, model, &["w"], None)?;
    check_size(site, size, card.parameters.get("n"))?;
    match card.parameters.word("modeltype") {
        None | Some("rlgc") => {}
        Some("table") => {
            let (line, tables) =
                super::line_table::read(builder, site, &card, assemble(size, [("", &[]); 6], false, length)?)?;
            return Ok((line, Some(tables)));
        }
        Some("fieldsolver") => {
            let line = of_matrices(super::cross_section::read(builder, site, model)?, length);
            return check_size(site, size, Some(line.conductors() as f64)).map(|()| (line, None));
        }
        Some(other) => {
            bail!(card.span => "`modeltype={other}` is not supported; `rlgc`, `table` and `fieldsolver` are")
        }
    }
    let triangles = W_MATRICES
        .map(|[name, other]| (name, card.parameters.list(name).or(card.parameters.list(other)).unwrap_or_default()));
    card.finish(site.scope)?;
    Ok((assemble(size, triangles, false, length).map_err(|error| error.at(card.span))?, None))
}

/// The single line of a `w`, `ltra` or `txl` card, at this length whatever the card says.
pub fn of_card(builder: &mut Builder, site: &Site, model: &Field, length: f64) -> Result<Rlgc> {
    let mut given = Parameters::default();
    given.set("l", length);
    match site.kind_of_model(site.text.get(model.span))? {
        Some("w") => Ok(w_card(builder, site, model, 1, length)?.0),
        kind => from_card(builder, site, (if kind == Some("txl") { b'y' } else { b'o' }, model), &given, 1),
    }
}

fn w_line(builder: &mut Builder, site: &Site, keyed: &[Field], given: &Parameters, size: usize) -> Result<Described> {
    let field = |key: &str| keyed.iter().find(|field| site.text.get(field.key) == key).filter(|_| given.has(key));
    check_size(site, size, given.get("n"))?;
    let length = length(given, &Parameters::default())?;
    // HSPICE's choices of a method for the transient.
    given.accept_unused("delayopt includegdimag");
    let is_hspice = builder.options.conditions.is_hspice;
    let line = if let Some(model) = ["rlgcmodel", "tablemodel", "fsmodel"].into_iter().find_map(field) {
        match w_card(builder, site, model, size, length)? {
            (line, Some(tables)) => {
                given.accept_unused("includersimag fgd");
                return Ok(Described { line, given: Some(tables.into()), is_given_in_ac: is_hspice });
            }
            (line, None) => line,
        }
    } else if let Some(file) = field("rlgcfile") {
        let (numbers, count) = (site.numbers_in_file(file, true)?, size * (size + 1) / 2);
        check_size(site, size, Some(numbers.first().copied().unwrap_or(0.0)))?;
        if numbers.len() > 1 + 6 * count {
            bail!(file.span => "the file has more than six matrices");
        }
        let mut triangles = numbers[1..].chunks(count);
        assemble(size, W_MATRICES.map(|[name, _]| (name, triangles.next().unwrap_or_default())), false, length)?
    } else {
        return Err(site.error("needs `rlgcmodel=`, `rlgcfile=`, `tablemodel=` or `fsmodel=`"));
    };
    let has_skin_reactance = given.word("includersimag") != Some("no");
    let dielectric_cutoff = given.get("fgd").filter(|&hertz| hertz > 0.0).unwrap_or(f64::INFINITY);
    if !has_skin_reactance && line.skin.norm_max() > 0.0 && !site.scope.context.setup.lacks_transient {
        site.scope
            .context
            .warn(error!("`includersimag=no` is not causal, so it holds only in AC").at(given.span("includersimag")));
    }
    let dielectric_top = dielectric_cutoff.clamp(10.0 * DIELECTRIC_BAND.0, DIELECTRIC_BAND.1);
    Ok(Described {
        line: Rlgc { reference_frequency: given.positive("fref", REFERENCE_FREQUENCY)?, dielectric_top, ..line },
        given: Some(Given::Formulas { has_skin_reactance, dielectric_cutoff }.into()),
        is_given_in_ac: is_hspice || !has_skin_reactance || dielectric_cutoff.is_finite(),
    })
}
