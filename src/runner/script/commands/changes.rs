//! The commands that change the circuit, its options and its random draws.

use crate::circuit::{Change, Options, without_letter};
use crate::device::stimulus::{Form, Stimulus};
use crate::error::{Result, bail, error};
use crate::runner::script::Interpreter;
use crate::runner::script::circuits::Loaded;
use crate::runner::script::words::words;

/// Adds a change, in place of any earlier one of the same thing.
fn note(changes: &mut Vec<Change>, change: Change) {
    changes.retain(|earlier| (&earlier.name, &earlier.parameter) != (&change.name, &change.parameter));
    changes.push(change);
}

/// `name [parameter] = value`, with or without the `=`, or `@name[parameter] = value`. More pairs may follow.
fn assignments(arguments: &str) -> Result<(String, Vec<(String, String)>)> {
    let text = arguments.to_ascii_lowercase();
    let (target, mut rest) = text
        .split_once('=')
        .or_else(|| Some(text.split_at(text.find(" [")?)))
        .or_else(|| text.rsplit_once(' '))
        .ok_or_else(|| error!("it needs a name and a value"))?;
    let (name, mut parameter) =
        match target.split(['@', '[', ']', ' ', '\t']).filter(|word| !word.is_empty()).collect::<Vec<_>>()[..] {
            [name] => (name, ""),
            [name, parameter] => (name, parameter),
            _ => bail!("cannot tell what `{}` names", target.trim()),
        };
    let mut pairs = Vec::new();
    while let Some(((value, next), more)) =
        rest.split_once('=').and_then(|(front, more)| Some((front.trim().rsplit_once(' ')?, more)))
    {
        pairs.push((std::mem::replace(&mut parameter, next).into(), value.into()));
        rest = more;
    }
    pairs.push((parameter.into(), rest.trim().into()));
    Ok((without_letter(name).into(), pairs))
}

pub fn alter(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (name, pairs) = assignments(arguments)?;
    for (parameter, written) in pairs {
        let before = script.circuit().setup.clone();
        if let Some(form) = Form::named(&parameter) {
            let arguments = match written.strip_prefix('[') {
                Some(list) => words(list.trim_end_matches(']'))
                    .into_iter()
                    .map(|word| script.number(word))
                    .collect::<Result<_>>()?,
                None => script.value(&written)?.reals().into_owned(),
            };
            let (stimulus, waveforms) =
                (Stimulus { arguments, ..Stimulus::new(form) }, &mut script.circuit_mut().setup.waveforms);
            stimulus.check()?;
            waveforms.retain(|(other, _)| *other != name);
            waveforms.push((name.clone(), stimulus));
        } else {
            let is_main = matches!(parameter.as_str(), "resistance" | "capacitance" | "inductance" | "dc" | "gain");
            let (value, parameter) =
                (script.number(&written)?, if is_main { String::new() } else { parameter.clone() });
            note(&mut script.circuit_mut().setup.elements, Change { name: name.clone(), parameter, value });
        }
        check(script.circuit_mut(), (name.clone(), parameter)).inspect_err(|_| script.circuit_mut().setup = before)?;
    }
    Ok(())
}

/// One build shows whether an element takes a parameter, so a loop pays for that once. An instance takes any.
fn check(circuit: &mut Loaded, change: (String, String)) -> Result<()> {
    let (name, top) = (&change.0, change.0.split('.').next().unwrap_or(""));
    let is_instance = name.rsplit('.').next().is_some_and(|own| own.starts_with('x'));
    if circuit.checked.contains(&change)
        || is_instance && circuit.runner.top_block().defines_element(&circuit.netlist.text, top)
    {
        return Ok(());
    } else if circuit.element_or_model(name)?.letter == 0 {
        bail!("`{name}` is a model, which `altermod` changes");
    }
    circuit.checked.push(change);
    Ok(())
}

/// The model may be named by an element that uses it.
pub fn alter_model(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (mut name, pairs) = assignments(arguments)?;
    if !script.circuit().runner.top_block().cards.contains_key(name.as_str()) {
        let element = script.circuit().element_or_model(&name)?;
        if element.letter != 0 {
            name = element.model.ok_or_else(|| error!("`{name}` has no model"))?.0;
        }
    }
    for (parameter, written) in pairs {
        if matches!(parameter.as_str(), "" | "file") {
            bail!("it needs a parameter of the model and a value");
        }
        let (value, circuit) = (script.number(&written)?, script.circuit_mut());
        note(&mut circuit.setup.models, Change { name: name.clone(), parameter, value });
        circuit.cards = Default::default();
    }
    Ok(())
}

/// `alterparam [subcircuit] name = value`
pub fn alter_parameter(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let (name, pairs) = assignments(arguments)?;
    for (parameter, written) in pairs {
        let (value, circuit) = (script.number(&written)?, script.circuit_mut());
        let block = &circuit.netlist.variants[0];
        match parameter.is_empty() {
            true if block.parameters.contains_key(name.as_str()) => {
                circuit.pending.parameters.push((name.clone(), value))
            }
            false if block.subcircuits.contains_key(name.as_str()) => {
                note(&mut circuit.pending.subcircuits, Change { name: name.clone(), parameter, value })
            }
            true => bail!("there is no parameter `{name}`"),
            false => bail!("there is no subcircuit `{name}`"),
        }
    }
    Ok(())
}

/// Back to the deck, with what `alterparam` has set and with new random draws.
pub fn reset(script: &mut Interpreter, _: &str) -> Result<()> {
    let circuit = script.circuit_mut();
    let (setup, pending) = (&mut circuit.setup, std::mem::take(&mut circuit.pending));
    setup.parameters.retain(|(name, _)| pending.parameters.iter().all(|(newer, _)| newer != name));
    setup.parameters.extend(pending.parameters);
    pending.subcircuits.into_iter().for_each(|change| note(&mut setup.subcircuits, change));
    if !std::mem::take(&mut setup.models).is_empty() {
        circuit.cards = Default::default();
    }
    (setup.elements, setup.waveforms, circuit.solved) = Default::default();
    // ngspice forgets its saves here, and so keeps every node again.
    if !circuit.saves.is_empty() && !circuit.saves.contains(&"all".into()) {
        circuit.saves.push("all".into());
    }
    script.redraw();
    Ok(())
}

pub fn option(script: &mut Interpreter, arguments: &str) -> Result<()> {
    for word in words(&arguments.to_ascii_lowercase().split('=').map(str::trim).collect::<Vec<_>>().join("=")) {
        match word.split_once('=') {
            Some(("temp", celsius)) => script.temperature = Some(script.number(celsius)?),
            Some(("seed" | "rndseed", seed)) => set_seed(script, seed)?,
            pair => {
                Options::check(word)?;
                script.options.retain(|earlier| earlier.split('=').next() != Some(pair.map_or(word, |(name, _)| name)));
                script.options.push(word.into());
            }
        }
    }
    for circuit in &mut script.circuits {
        (circuit.setup.options, circuit.setup.temperature) = (script.options.clone(), script.temperature);
    }
    Ok(())
}

/// With no number, the sequence starts again. The circuit's own draws change at the next `reset`.
pub fn set_seed(script: &mut Interpreter, seed: &str) -> Result<()> {
    let new = match seed {
        "" => script.seed,
        "random" => std::time::SystemTime::UNIX_EPOCH.elapsed().map_or(1, |since| u64::from(since.subsec_nanos())),
        _ => script.number(seed)? as u64,
    };
    script.has_announced_seed &= seed != "random";
    (script.seed, script.draws) = (new, 1);
    Ok(())
}
