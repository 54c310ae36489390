//! S: a block of S-parameters from a Touchstone file.

use std::f64::consts::TAU;
use std::sync::Arc;

use crate::circuit::builder::{Builder, Site};
use crate::device::bank::Node;
use crate::device::transfer::{Response, Spectrum, scattering_template};
use crate::error::{Error, Result, Span, bail, error};
use crate::netlist::fields::Field;
use crate::netlist::memo::file_key;
use crate::waveform::network::Network;
use crate::wire::network::{LEAST_LOSS, Passivity, Rational, Report, Samples, hertz};

const MOST_PORTS: usize = 32;
/// A fit that is further off than this gets a warning in place of a remark.
const NOTABLE_ERROR: f64 = 0.05;
/// Data that gain less than this are passive but for their rounding.
const ROUNDING: f64 = 1e-5;
/// How other simulators are to build their models.
const CONTROLS: &str = "fbase fmax interpolation intdattyp highpass lowpass delayhandle delayfreq precfac rational_func \
    rational_func_reuse stamp noise enforce_passive smooth smoothpts passive_tol";

/// S is also the voltage-controlled switch.
pub fn is_block(site: &Site) -> bool {
    site.element.fields.iter().any(|field| matches!(site.text.get(field.key), "mname" | "fqmodel" | "tstonefile"))
}

pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let (keyed, plain): (Vec<Field>, Vec<Field>) = site.element.fields.iter().cloned().partition(Field::is_keyed);
    let given = site.parameters(&keyed, "");
    let Some(model) = keyed.iter().find(|field| site.text.get(field.key) == "mname" && given.has("mname")) else {
        return Err(site.error("needs `mname=`, a model of type s with `tstonefile=`"));
    };
    let card = builder.card(site, model, &["s"], None)?;
    if !card.parameters.has("tstonefile") {
        bail!(card.span => "the model `{}` needs `tstonefile=`", card.name);
    }
    let path = site.text.find_file(site.value_span(&card.parameters, "tstonefile")?)?;
    let key = file_key(&path);
    let data = site.text.memo.get(&*key, || read(&path))?;
    let (samples, references) = (data.0.clone(), &data.1);
    let mut passivity = Passivity::Required;
    for parameters in [&card.parameters, &given] {
        parameters.accept_unused(CONTROLS);
        if parameters.get("passive") == Some(0.0) {
            passivity = Passivity::IfNear;
        } else if parameters.or("mixedmode", 0.0) != 0.0 || parameters.word("type").is_some_and(|kind| kind != "s") {
            return Err(site.error("asks for mixed-mode or Y data; give it single-ended S-parameters"));
        }
        if parameters.get("n").is_some_and(|ports| ports != samples.size as f64) {
            bail!(parameters.span("n") => "{} has {} ports", path.display(), samples.size);
        }
    }
    let multiplier = site.multiplier(&given)?;
    card.finish(site.scope).and(site.finish(&given))?;
    let nodes: Vec<Node> = plain
        .iter()
        .enumerate()
        .map(|(index, field)| builder.terminal(site, index, site.text.get(field.span)))
        .collect();
    let terminals: Vec<Node> = match (nodes.len(), samples.size) {
        (count, ports) if count == 2 * ports => nodes,
        (count, ports) if count == ports || count == ports + 1 => {
            nodes[..ports].iter().flat_map(|&node| [node, nodes.get(ports).copied().unwrap_or(Node::GROUND)]).collect()
        }
        (count, ports) => return Err(site.error(format_args!("has {count} nodes, but its file has {ports} ports"))),
    };
    let exact = {
        let samples = samples.clone();
        Arc::new(move |omega| samples.at(omega))
    };
    let response = response(site, (&card.name, card.span), (key.as_bytes(), passivity), exact, || Ok(samples.clone()))
        .map_err(|error| {
            if error.message().contains("they gain") {
                error.with_help("`passive=0` on the model lets an amplifier through")
            } else {
                error
            }
        })?;
    builder.circuit.bands.push((card.name.clone(), samples.top() / TAU));
    builder.add_template(site, &scattering_template(response, references), &terminals, multiplier)
}

fn read(path: &std::path::Path) -> Result<(Arc<Samples>, Vec<f64>)> {
    let all = crate::waveform::read(path)?;
    let (waves, network) = all
        .iter()
        .find_map(|waves| Some((waves, Network::of(waves).ok()?)))
        .ok_or_else(|| error!("{} holds no S-parameters", path.display()))?;
    if network.references.len() > MOST_PORTS {
        bail!("{} has {} ports, and the limit is {MOST_PORTS}", path.display(), network.references.len());
    } else if let Some(point) = (0..waves.axis.len()).find(|&point| !network.scattering(point).is_all_finite()) {
        bail!("{} has no finite S-parameters at {}", path.display(), hertz(TAU * waves.axis[point]));
    }
    let omegas: Vec<f64> = waves.axis.iter().map(|hertz| TAU * hertz).collect();
    let mut samples = Samples::new(network.references.len(), &omegas, |point, entry| network.entries[entry].at(point));
    if samples.gain(0) < 1.0 + NOTABLE_ERROR {
        samples.bound_dc(1.0 - LEAST_LOSS);
    }
    Ok((samples.into(), network.references))
}

/// Fits the samples if the circuit has a transient, and says how well. `key` tells them from all others.
pub(super) fn response(
    site: &Site,
    (name, span): (&str, Span),
    (key, passivity): (&[u8], Passivity),
    exact: Spectrum,
    samples: impl FnOnce() -> Result<Arc<Samples>>,
) -> Result<Response> {
    if site.scope.context.setup.lacks_transient {
        return Ok(Response { exact, model: None });
    }
    let fit = site.text.memo.get([key, &[passivity as u8]].concat(), || Rational::fit(&*samples()?, passivity));
    let model = fit.map_err(|error| error.prefixed(&format!("`{name}` cannot run in a transient: ")).at(span))?;
    site.scope.context.warn(describe(name, &model).at(span));
    Ok(Response { exact, model: Some(model) })
}

fn describe(name: &str, model: &Rational) -> Error {
    let Report {
        band: (bottom, top),
        rms_error,
        largest_error: (error, omega),
        largest_gain: (gain, gain_omega),
        is_passive,
    } = model.report;
    let mut report = error!(
        "`{name}` is fitted from {} to {} with {} poles: the error is {:.3} % rms, and at most {:.2} % at {}",
        hertz(bottom),
        hertz(top),
        model.poles.len(),
        100.0 * rms_error,
        100.0 * error,
        hertz(omega)
    );
    if gain > 1.0 + ROUNDING {
        let repair = if is_passive { "the model is made passive" } else { "so does the model" };
        report = report.with_note(format!(
            "the data gain {:.3} % at {}, and {repair}",
            100.0 * (gain - 1.0),
            hertz(gain_omega)
        ));
    }
    if error > NOTABLE_ERROR { report } else { report.into_remark() }
}
