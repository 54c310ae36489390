//! The commands that make and change vectors, functions and plots.

use std::rc::Rc;

use crate::error::{Result, bail, error};
use crate::runner::script::evaluate::Definition;
use crate::runner::script::value::{LONGEST_VECTOR, Vector};
use crate::runner::script::{Interpreter, expression};

/// The texts in the brackets of `[2][3]`.
fn bracketed(text: &str) -> Vec<&str> {
    let (mut depth, mut start, mut parts) = (0, 0, Vec::new());
    for (at, letter) in text.char_indices() {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        match (letter, depth) {
            ('[', 1) => start = at + 1,
            (']', 0) => parts.push(&text[start..at]),
            _ => {}
        }
    }
    parts
}

fn existing<'s>(script: &'s mut Interpreter, name: &str) -> Result<&'s mut Vector> {
    let (plot, own) = script.plots.home(name);
    plot.find_mut(own).ok_or_else(|| error!("there is no vector `{name}`"))
}

fn define_vector(script: &mut Interpreter, name: &str, vector: Vector) {
    let (plot, name) = script.plots.home(name);
    plot.define(name, vector);
}

/// `let name = value`, `let name[i] = value`, `let name[i][j] = value` and `let name[i:j] = value`.
pub fn assign(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let text = arguments.to_ascii_lowercase();
    let Some((target, written)) = text.split_once('=') else {
        return if text.is_empty() {
            super::listings::display(script, "")
        } else {
            Err(error!("it needs a name, `=` and a value"))
        };
    };
    let (target, value) = (target.trim(), script.value(written)?);
    let Some(at) = target.find('[').filter(|_| !target.starts_with('@')) else {
        define_vector(script, target.trim_matches('"'), value);
        return Ok(());
    };
    let mut indices = Vec::new();
    for index in bracketed(&target[at..])
        .into_iter()
        .flat_map(|index| if index.contains('(') { vec![index] } else { index.split(',').collect() })
    {
        let (first, last) = index.split_once(':').filter(|_| !index.contains('?')).unwrap_or((index, index));
        indices.push((script.number(first)?, script.number(last)?));
    }
    let vector = existing(script, target[..at].trim())?;
    let (mut range, mut shape) = (0..vector.len(), vector.inner.clone());
    for (first, last) in indices {
        let rows = Vector::rows_of(range.len(), &shape, first, last)?;
        range = range.start + rows.start..range.start + rows.end;
        shape.drain(..shape.len().min(1));
    }
    vector.assign(range, &value)
}

pub fn remove(script: &mut Interpreter, names: &str) -> Result<()> {
    for name in names.to_ascii_lowercase().split_whitespace() {
        let (plot, name) = script.plots.home(name);
        plot.remove(name);
    }
    Ok(())
}

pub fn remove_empty(script: &mut Interpreter, _: &str) -> Result<()> {
    let plot = script.plots.current_mut();
    let empty: Vec<String> =
        plot.names().filter(|name| plot.find(name).is_some_and(|vector| vector.len() == 0)).map(String::from).collect();
    empty.iter().for_each(|name| plot.remove(name));
    Ok(())
}

/// `compose name values a b …`, or `compose name start=… stop=… step=…` and its kin.
pub fn compose(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let text = arguments.to_ascii_lowercase();
    let (name, rest) = text.split_once([' ', '\t']).ok_or_else(|| error!("it needs a name and values"))?;
    let vector = match rest.trim_start().strip_prefix("values") {
        Some(list) => {
            let parts: Vec<Vector> = script.values(list)?.into_iter().map(|(_, part)| part).collect();
            let inner = parts.first().filter(|first| {
                first.len() > 1 && parts.len() > 1 && parts.iter().all(|part| part.len() == first.len())
            });
            Vector {
                inner: inner.map(|first| first.len()).into_iter().collect(),
                ..Vector::of(parts.iter().flat_map(Vector::iter), false)
            }
        }
        None => spaced(script, rest)?,
    };
    define_vector(script, name, vector);
    Ok(())
}

fn spaced(script: &mut Interpreter, text: &str) -> Result<Vector> {
    const KEYS: [&str; 13] =
        ["start", "stop", "step", "lin", "log", "dec", "oct", "center", "span", "gauss", "unif", "mean", "sd"];
    let (mut given, text) = ([None; KEYS.len()], text.replace('=', " "));
    for pair in text.split_whitespace().collect::<Vec<_>>().chunks(2) {
        let key = if pair[0] == "random" { "unif" } else { pair[0] };
        let place = KEYS.iter().position(|known| *known == key).ok_or_else(|| error!("it does not take `{key}`"))?;
        given[place] = Some(script.number(pair.get(1).ok_or_else(|| error!("`{key}` needs a value"))?)?);
    }
    let [start, stop, step, lin, log, dec, oct, centre, span, gauss, unif, mean, sd] = given;
    let start = start
        .or(centre.zip(span).map(|(centre, span)| centre - 0.5 * span))
        .or(stop.zip(span).map(|(stop, span)| stop - span));
    let stop = stop.or(start.zip(span).map(|(start, span)| start + span));
    if let Some(count) = gauss.or(unif) {
        let (function, middle, spread) = match (gauss, start.zip(stop)) {
            (Some(_), _) => ("sgauss", mean.unwrap_or(0.0), sd.unwrap_or(1.0)),
            (None, Some((start, stop))) => ("sunif", 0.5 * (start + stop), 0.5 * (stop - start)),
            (None, None) => ("sunif", mean.unwrap_or(0.5), 0.5 * span.unwrap_or(1.0)),
        };
        return script.value(&format!("{middle:e} + {spread:e} * {function}(vector({count}))"));
    }
    let ratio = dec.map(|count| 10f64.powf(1.0 / count)).or(oct.map(|count| 2f64.powf(1.0 / count)));
    let is_geometric = ratio.or(log).is_some();
    // A geometric series is an even one in the logarithms.
    let [start, stop, step] =
        if is_geometric { [start, stop, ratio].map(|value| value.map(f64::ln)) } else { [start, stop, step] };
    let (start, step, count) = match (start, stop, step, lin.or(log)) {
        (Some(start), Some(stop), None, Some(count)) => (start, (stop - start) / (count - 1.0).max(1.0), count),
        (Some(start), Some(stop), step, _) => {
            let step = step.unwrap_or(1.0).copysign(stop - start);
            (start, step, ((stop - start) / step + 1e-9).floor() + 1.0)
        }
        (Some(start), None, step, Some(count)) => (start, step.unwrap_or(1.0), count),
        (None, Some(stop), Some(step), Some(count)) => (stop - step * (count - 1.0), step, count),
        _ => bail!("it needs three of `start`, `stop`, `step` and a number of points"),
    };
    if !(1.0..=LONGEST_VECTOR).contains(&count) {
        bail!("a vector cannot have {count} numbers");
    }
    Ok((0..count as usize)
        .map(|k| start + step * k as f64)
        .map(|value| if is_geometric { value.exp() } else { value })
        .collect())
}

/// `reshape names [rows][columns]`. An empty length is worked out.
pub fn reshape(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let text = arguments.to_ascii_lowercase();
    let (names, shape) = text.split_at(text.find('[').ok_or_else(|| error!("it needs a shape such as `[2][3]`"))?);
    let lengths = bracketed(shape).into_iter().flat_map(|lengths| lengths.split(','));
    let lengths = lengths
        .map(|length| if length.trim().is_empty() { Ok(0) } else { script.value(length)?.count() })
        .collect::<Result<Vec<_>>>()?;
    for name in names.split_whitespace() {
        let vector = existing(script, name)?;
        let known = lengths.iter().fold(1usize, |product, length| product.saturating_mul(*length.max(&1)));
        let lengths: Vec<usize> =
            lengths.iter().map(|&length| if length == 0 { vector.len() / known } else { length }).collect();
        if lengths.is_empty()
            || known > vector.len()
            || lengths.iter().fold(1usize, |product, length| product.saturating_mul(*length)) != vector.len()
        {
            bail!("`{name}` has {} numbers, which do not fill that shape", vector.len());
        }
        vector.inner = lengths[1..].into();
    }
    Ok(())
}

/// Swaps the last two dimensions.
pub fn transpose(script: &mut Interpreter, names: &str) -> Result<()> {
    for name in names.to_ascii_lowercase().split_whitespace() {
        let vector = existing(script, name)?;
        let (rows, columns) = match vector.inner[..] {
            [] => continue,
            [columns] => (vector.len() / columns, columns),
            [.., rows, columns] => (rows, columns),
        };
        let old = |k: usize| k - k % (rows * columns) + k % rows * columns + k / rows % columns;
        vector.values = Vector::of((0..vector.len()).map(|k| vector.at(old(k))), vector.is_complex()).values;
        vector.inner.iter_mut().rev().zip([rows, columns]).for_each(|(length, new)| *length = new);
    }
    Ok(())
}

/// `cross name index vectors` gathers that element of each.
pub fn cross(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let text = arguments.to_ascii_lowercase();
    let [name, index, list] = text.splitn(3, ' ').collect::<Vec<_>>()[..] else {
        bail!("it needs a name, an index and vectors")
    };
    let (index, vectors) = (script.value(index)?.count()?, script.values(list)?);
    let picked = vectors.iter().map(|(_, vector)| if index < vector.len() { vector.at(index) } else { 0.0.into() });
    define_vector(script, name, Vector::of(picked, false));
    Ok(())
}

/// `define name(a, b) expression`
pub fn define(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let text = arguments.to_ascii_lowercase();
    let Some(((name, names), body)) = text.split_once(')').and_then(|(head, body)| Some((head.split_once('(')?, body)))
    else {
        return if text.is_empty() {
            Ok(())
        } else {
            Err(error!("it needs a name, arguments in parentheses and an expression"))
        };
    };
    let arguments: Vec<String> = names.split([',', ' ']).filter(|name| !name.is_empty()).map(String::from).collect();
    let body = expression::parse(body.trim_start().trim_start_matches('='))?;
    script.definitions.insert((name.trim().into(), arguments.len()), Rc::new(Definition { arguments, body }));
    Ok(())
}

pub fn undefine(script: &mut Interpreter, names: &str) -> Result<()> {
    script
        .definitions
        .retain(|(name, _), _| !names.split_whitespace().any(|other| other == "*" || other.eq_ignore_ascii_case(name)));
    Ok(())
}

/// `setplot name`, or `setplot new [type [title [name]]]`. Alone it lists the plots.
pub fn set_plot(script: &mut Interpreter, arguments: &str) -> Result<()> {
    let Some(name) = arguments.split_whitespace().next().map(str::to_ascii_lowercase) else {
        let lines: String =
            script.plots.all().iter().rev().map(|plot| format!("\t{}\t{}\n", plot.name, plot.title)).collect();
        script.print(&format!("List of plots available:\n{lines}"));
        return Ok(());
    };
    script
        .plots
        .select(&name)
        .or_else(|missing| if script.run_unasked()? { script.plots.select(&name) } else { Err(missing) })
}

/// `setscale scale` for the plot, or `setscale vector scale` for one vector.
pub fn set_scale(script: &mut Interpreter, arguments: &str) -> Result<()> {
    match arguments.to_ascii_lowercase().split_whitespace().collect::<Vec<_>>()[..] {
        [] => {}
        [name] => {
            let vector = script.value(name)?;
            let plot = script.plots.current_mut();
            plot.define(name, vector);
            plot.scale = Some(name.into());
        }
        [name, scale, ..] => {
            let scale = crate::runner::script::value::Scale { name: scale.into(), values: script.value(scale)?.values };
            existing(script, name)?.scale = Some(scale);
        }
    }
    Ok(())
}

pub fn destroy(script: &mut Interpreter, names: &str) -> Result<()> {
    let names = if names.is_empty() { script.plots.current().name.clone() } else { names.to_ascii_lowercase() };
    names.split_whitespace().try_for_each(|name| script.plots.destroy(name))
}
