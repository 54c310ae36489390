//! Signals that follow from the stored ones: `v(a,b)`, `vdb(out)`, `z_1_1`, `l(1,2)` and so on.

use std::borrow::Cow;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::network::{self, Network};
use super::{Values, Waves};
use crate::error::{Error, Result, bail, error};

/// How many functions a name may nest.
const MAX_DEPTH: usize = 16;

/// The samples of a stored signal, or of a function of stored signals. A bare node name is its voltage.
pub fn derive<'a>(waves: &'a Waves, name: &str) -> Result<Cow<'a, Values>> {
    if let Some(signal) = waves.signal(name) {
        return Ok(Cow::Borrowed(&signal.values));
    }
    if name.matches('(').count() > MAX_DEPTH {
        bail!("a signal's name may nest at most {MAX_DEPTH} functions");
    }
    let name = name.to_lowercase().replace(char::is_whitespace, "");
    if let Some(signal) = waves.signal(&name).or_else(|| waves.signal(&format!("v({name})"))) {
        return Ok(Cow::Borrowed(&signal.values));
    }
    if let Some(element) = name.strip_suffix("#branch") {
        return derive(waves, &format!("i({element})"));
    }
    if let Some(values) = super::channel::mixed_mode(waves, &name) {
        return values.map(Cow::Owned);
    }
    let call = name.strip_suffix(')').and_then(|rest| rest.split_once('('));
    let Some((function, argument)) = call else { return matrix_entry(waves, &name) };
    let of = |operation: &str, inner: &str| Ok(Cow::Owned(apply(waves, operation, &*derive(waves, inner)?)));
    match function {
        "v" => voltage(waves, argument).ok_or_else(|| missing(waves, &name))?,
        // ngspice has a letter in front of an element inside a subcircuit, and HSPICE none.
        "i" if argument.starts_with('x') && argument.contains('.') => {
            let letter = argument.rsplit('.').next().and_then(|own| own.get(..1)).unwrap_or("");
            waves
                .signal(&format!("i({letter}.{argument})"))
                .map(|signal| Cow::Borrowed(&signal.values))
                .ok_or_else(|| missing(waves, &name))
        }
        "im" if argument.contains('(') || waves.signal(argument).is_some() => of("i", argument),
        "vdb" | "vm" | "vp" | "vr" | "vi" | "idb" | "im" | "ip" | "ir" | "ii" => {
            of(&function[1..], &format!("{}({argument})", &function[..1]))
        }
        "db" => of("db", argument),
        "mag" | "abs" => of("m", argument),
        "ph" | "cph" | "phase" => of("p", argument),
        "re" | "real" => of("r", argument),
        "imag" => of("i", argument),
        "s" | "y" | "z" => derive(waves, &format!("{function}_{}", argument.replace(',', "_"))),
        "l" | "m" | "r" | "q" => port_quantity(waves, function, argument).map(Cow::Owned),
        // HSPICE's `s21(db)`.
        _ if ["db", "m", "p", "r", "i"].contains(&argument)
            && (matrix_entry(waves, function).is_ok() || function.starts_with("sd") || function.starts_with("sc")) =>
        {
            of(argument, function)
        }
        _ => Err(missing(waves, &name)),
    }
}

fn missing(waves: &Waves, name: &str) -> Error {
    error!("there is no signal `{name}`").suggesting(name, waves.signals.iter().map(|signal| &signal.name))
}

/// `v(a,b)`, and ground.
fn voltage<'a>(waves: &'a Waves, nodes: &str) -> Option<Result<Cow<'a, Values>>> {
    let points = 0..waves.axis.len();
    if matches!(nodes, "0" | "gnd") {
        return Some(Ok(Cow::Owned(Values::Real(vec![0.0; points.end]))));
    }
    let (plus, minus) = nodes.split_once(',').filter(|(_, minus)| !minus.contains(','))?;
    let [plus, minus] = [plus, minus].map(|node| derive(waves, &format!("v({node})")));
    Some(plus.and_then(|plus| {
        let minus = minus?;
        let difference = points.map(|k| plus.at(k) - minus.at(k));
        Ok(Cow::Owned(match plus.is_complex() || minus.is_complex() {
            true => Values::Complex(difference.collect()),
            false => Values::Real(difference.map(|value| value.re).collect()),
        }))
    }))
}

/// One of SPICE's suffixes to `v`: db, m, p, r or i. A phase is in degrees, and continuous along the axis.
fn apply(waves: &Waves, operation: &str, values: &Values) -> Values {
    let mut phase = 0.0;
    let samples = (0..waves.axis.len()).map(|k| values.at(k)).map(|value| match operation {
        "db" => 20.0 * value.norm().log10(),
        "m" => value.norm(),
        "r" => value.re,
        "i" => value.im,
        _ if !value.is_finite() => f64::NAN,
        _ => {
            phase = value.arg() + TAU * ((phase - value.arg()) / TAU).round_ties_even();
            phase.to_degrees()
        }
    });
    Values::Real(samples.collect())
}

fn port_index(network: &Network, text: &str) -> Result<usize> {
    let ports = network.references.len();
    let number = text.parse::<usize>().ok().filter(|number| (1..=ports).contains(number));
    number.map(|number| number - 1).ok_or_else(|| error!("there is no port `{text}`: they run from 1 to {ports}"))
}

/// `z_2_1` or `y_2_1` from the S-parameters, and the short spelling `s21`.
fn matrix_entry<'a>(waves: &'a Waves, name: &str) -> Result<Cow<'a, Values>> {
    let Ok(network) = Network::of(waves) else { return Err(missing(waves, name)) };
    let (convert, row, column): (fn(&_, &_) -> _, _, _) = match name.split('_').collect::<Vec<_>>()[..] {
        ["z", row, column] => (network::impedance, row, column),
        ["y", row, column] => (network::admittance, row, column),
        _ => match name.chars().collect::<Vec<_>>()[..] {
            [letter @ ('s' | 'y' | 'z'), row @ '1'..='9', column @ '1'..='9'] => {
                return derive(waves, &format!("{letter}_{row}_{column}"));
            }
            _ => return Err(missing(waves, name)),
        },
    };
    let entry = (port_index(&network, row)?, port_index(&network, column)?);
    let values = (0..waves.axis.len()).map(|k| convert(&network.scattering(k), &network.references[..])[entry]);
    Ok(Cow::Owned(Values::Complex(values.collect())))
}

/// L = Im Z/ω, R = Re Z and Q = Im Z/Re Z into a port or between two, and M = Im Zᵢⱼ/ω.
fn port_quantity(waves: &Waves, function: &str, ports: &str) -> Result<Values> {
    let network = Network::of(waves).map_err(|_| missing(waves, &format!("{function}({ports})")))?;
    let (first, second) = ports.split_once(',').unwrap_or((ports, ports));
    let (first, second) = (port_index(&network, first)?, port_index(&network, second)?);
    let values = waves.axis.iter().enumerate().map(|(k, frequency)| {
        let scattering = network.scattering(k);
        let ohms: Complex64 = match function == "m" || first == second {
            true => network::impedance(&scattering, &network.references)[(first, second)],
            false => network::impedance_between(&scattering, &network.references, first, second),
        };
        match function {
            "r" => ohms.re,
            "q" => ohms.im / ohms.re,
            _ => ohms.im / (TAU * frequency),
        }
    });
    Ok(Values::Real(values.collect()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::waveform::{Header, Kind};

    fn one_point(names: &[&str], values: &[f64]) -> Waves {
        let names = names.iter().map(|&name| name.into()).collect();
        let header =
            Header { title: String::new(), kind: Kind::Ac, axis_name: "frequency".into(), names, is_complex: true };
        let mut waves = Waves::new(&header);
        waves.push(1e9, values);
        waves
    }

    fn first(waves: &Waves, name: &str) -> f64 {
        derive(waves, name).unwrap().at(0).re
    }

    #[test]
    fn functions_of_voltages() {
        let waves = one_point(&["v(in)", "v(out)"], &[3.0, 14.0, 3.0, 4.0]);
        assert_eq!(first(&waves, "VDB(in, out)"), 20.0);
        assert_eq!(first(&waves, "vp(in,out)"), 90.0);
        assert_eq!(first(&waves, "mag(out)"), 5.0);
        assert_eq!(first(&waves, "im(v(0,out))"), -4.0);
        assert_eq!(derive(&waves, "vdb(otu)").unwrap_err().help(), Some("did you mean `v(out)`?"));
    }

    #[test]
    fn inductance_follows_from_reflection() {
        let ohms = Complex64::new(2.0, TAU * 1e9 * 5e-9);
        let reflection = (ohms - 75.0) / (ohms + 75.0);
        let waves = one_point(&["s_1_1", "z0_1"], &[reflection.re, reflection.im, 75.0, 0.0]);
        assert!((first(&waves, "l(1)") - 5e-9).abs() < 1e-20);
        assert!((first(&waves, "re(z11)") - 2.0).abs() < 1e-12);
        assert_eq!(first(&waves, "S11(I)"), reflection.im);
        assert!(derive(&waves, "l(2)").is_err());
    }
}
