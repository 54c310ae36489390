//! V and I.

use num_complex::Complex64;

use crate::circuit::builder::{Builder, Site};
use crate::circuit::{Port, Source, stimulus_file};
use crate::device::bank::Node;
use crate::device::stimulus::{Form, Stimulus};
use crate::error::{Error, Result, Span, bail};
use crate::netlist::fields::{Field, Value};
use crate::waveform::network::DEFAULT_REFERENCE;

const REFUSED: [&str; 5] = ["trnoise", "trrandom", "external", "wavefile", "data"];
const KEYWORDS: [&str; 17] = [
    "dc", "ac", "acmag", "acphase", "r", "td", "m", "file", "pwlfile", "distof1", "distof2", "portnum", "z0", "rser",
    "rout", "pat", "lfsr",
];

/// A keyword and the fields up to the next.
struct Group<'a> {
    keyword: &'a str,
    fields: &'a [Field],
    head: &'a Field,
}

fn groups<'a>(site: &Site<'a>) -> Vec<Group<'a>> {
    let (text, fields) = (site.text, &site.element.fields[2..]);
    let is_keyword = |field: &Field| {
        let is_known = |word: &str| Form::named(word).is_some() || KEYWORDS.contains(&word) || REFUSED.contains(&word);
        // `td` and `r` may be parameters among a waveform's values.
        let is_parameter = |word: &str| {
            !matches!(word, "dc" | "ac") && Form::named(word).is_none() && site.scope.number(field).is_ok()
        };
        let is_of_pattern =
            || matches!(field.label(text), "r" | "rb") && fields.iter().any(|field| text.get(field.span) == "pat");
        field.is_keyed() && !is_of_pattern()
            || !field.is_keyed()
                && matches!(field.value, Value::Word)
                && is_known(field.label(text))
                && !is_parameter(field.label(text))
    };
    let group = |fields: &'a [Field]| match is_keyword(&fields[0]) {
        true => Group {
            keyword: fields[0].label(text),
            fields: &fields[usize::from(!fields[0].is_keyed())..],
            head: &fields[0],
        },
        false => Group { keyword: "dc", fields, head: &fields[0] },
    };
    fields.chunk_by(|_, next| !is_keyword(next)).map(group).collect()
}

/// P is also ngspice's coupled line.
pub fn is_port(site: &Site) -> bool {
    site.element.fields.iter().any(|field| matches!(site.text.get(field.key), "port" | "z0"))
}

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let ([mut plus, minus], is_voltage) = (builder.nodes(site)?, site.letter() != b'i');
    let (mut port, mut reference, mut has_file) = (None, None, false);
    let mut source = Source { dc: None, ..Source::constant(site.name(), plus, minus, 0.0, site.element.span) };
    let (mut multiplier, mut magnitude, mut degrees, mut series) = (site.place.multiplier, 0.0, 0.0, 0.0);
    for Group { keyword, fields, head } in groups(site) {
        if let ("file" | "pwlfile", Some(pwl)) = (keyword, source.stimulus.as_mut().filter(|it| it.form == Form::Pwl)) {
            let column = site.element.fields.iter().find(|field| site.text.get(field.key) == "column");
            let column = column.map(|field| site.text.get(field.span).trim_matches(['"', '\'']));
            pwl.arguments.extend(stimulus_file::read(site, fields.first().unwrap_or(head), column)?);
            has_file = true;
            continue;
        } else if let ("pat" | "lfsr", Some(last), None) = (keyword, fields.last(), &source.stimulus) {
            let bits = super::patterns::read(site, keyword, Span { start: head.span.end, end: last.span.end })?;
            source.stimulus = Some(Stimulus { bits: Some(bits.into()), ..Stimulus::lines(vec![0.0; 2]) });
            continue;
        } else if keyword == "column" && has_file {
            continue;
        }
        let inside =
            (head.is_keyed() && Form::named(keyword).is_some()).then(|| bracketed(site, fields)).transpose()?;
        let fields = inside.as_deref().unwrap_or(fields);
        let mut values = numbers(site, fields)?;
        if Form::named(keyword) == Some(Form::Pwl) {
            stimulus_file::add_relative_times(site, &mut values, fields.iter().map(|field| site.text.get(field.span)));
        }
        let pwl = source.stimulus.as_mut().filter(|stimulus| stimulus.form == Form::Pwl);
        match (keyword, &values[..], pwl) {
            ("dc", [], _) | ("distof1" | "distof2", _, _) => {}
            ("dc", &[value], _) if source.dc.is_none() => source.dc = Some(value),
            ("ac" | "acmag", [] | [_] | [_, _], _) => {
                (magnitude, degrees) = (*values.first().unwrap_or(&1.0), *values.get(1).unwrap_or(&degrees))
            }
            ("acphase", &[value], _) => degrees = value,
            ("portnum" | "port", &[number], _) if is_voltage => port = Some(number),
            ("z0", &[ohms], _) if is_voltage && ohms > 0.0 => reference = Some(ohms),
            ("m", &[value], _) if value > 0.0 => multiplier *= value,
            ("rser" | "rout", &[ohms], _) if is_voltage => series = ohms,
            ("r", [] | [_], Some(pwl)) => {
                pwl.repeat_from = Some(*values.first().unwrap_or(&0.0)).filter(|&from| from != -1.0)
            }
            ("td", &[delay], Some(pwl)) => pwl.delay = delay,
            _ => match Form::named(keyword) {
                Some(_) if source.stimulus.is_some() => bail!(head.span => "`{}` has two waveforms", site.name()),
                Some(form) => source.stimulus = Some(Stimulus { arguments: values, ..Stimulus::new(form) }),
                None if REFUSED.contains(&keyword) => bail!(head.whole() => "`{keyword}` sources are not supported"),
                None => {
                    bail!(head.whole() => "`{}` cannot take `{keyword}` with {} values here", site.name(), values.len())
                }
            },
        }
    }
    for (parameter, value) in site.changes() {
        match parameter {
            "" | "dc" => source.dc = Some(value),
            "ac" | "acmag" => magnitude = value,
            "acphase" => degrees = value,
            _ => return Err(site.error(format_args!("has no parameter `{parameter}` to change"))),
        }
    }
    if let Some((_, stimulus)) = site.scope.context.setup.waveforms.iter().rfind(|(name, _)| **name == *source.name) {
        source.stimulus = Some(stimulus.clone());
    }
    source.stimulus.iter().try_for_each(Stimulus::check)?;
    (source.dc, magnitude) = (source.dc.map(|value| site.nudged("dc", value)), site.nudged("acmag", magnitude));
    source.dc =
        source.dc.or_else(|| source.stimulus.is_none().then(|| site.nudged("dc", 0.0)).filter(|&value| value != 0.0));
    site.record(|element| {
        source.stimulus.iter().for_each(|stimulus| element.set(stimulus.form.name(), &stimulus.arguments));
        [("acphase", degrees), ("acmag", magnitude), ("dc", source.dc_value())]
            .into_iter()
            .for_each(|(name, value)| element.set(name, &[value]));
    });
    source.ac = Complex64::from_polar(magnitude, degrees.to_radians());
    source.is_swept = site.scope.context.setup.swept_sources.iter().any(|name| **name == *source.name);
    if !is_voltage {
        builder.circuit.sources.push(Source { multiplier, ..source });
        return Ok(());
    }
    match (port, reference.unwrap_or(DEFAULT_REFERENCE)) {
        (Some(_), _) if series != 0.0 || multiplier != 1.0 => {
            return Err(site.error("is a port, so it takes neither `rser` nor `m`"));
        }
        (Some(number), ohms) => {
            builder.circuit.ports.push(Port { number, source: builder.circuit.sources.len(), plus, minus, ohms });
            // Written out, the source keeps its impedance to itself.
            (series, source.is_swept) = (if site.scope.context.setup.plain_edge.is_some() { 0.0 } else { ohms }, true);
        }
        (None, _) if reference.is_some() => return Err(site.error("has `z0`, but no port number")),
        (None, _) => {}
    }
    if series != 0.0 {
        let inner = builder.inner(site, "series", crate::circuit::Quantity::InnerVoltage);
        builder.circuit.conductances.push(crate::circuit::Link {
            a: std::mem::replace(&mut plus, inner),
            b: inner,
            value: multiplier / series,
        });
    }
    let current = builder.own_branch(site);
    builder.voltage_source([plus, minus], Source { from: Node::GROUND, to: current, ..source });
    Ok(())
}

fn numbers(site: &Site, fields: &[Field]) -> Result<Vec<f64>> {
    let misspelt = |error: Error, field: &Field| match error.help() {
        None => error.suggesting(site.text.get(field.span), ["pulse", "pwl", "sin", "exp", "sffm"]),
        Some(_) => error,
    };
    fields.iter().map(|field| site.scope.number(field).map_err(|error| misspelt(error, field))).collect()
}

/// The fields of `pulse=(…)`.
fn bracketed(site: &Site, fields: &[Field]) -> Result<Vec<Field>> {
    let span = fields[0].span.to(fields[fields.len() - 1].span);
    crate::netlist::fields::parse(site.text, span, crate::netlist::fields::Parentheses::Separate)
}
