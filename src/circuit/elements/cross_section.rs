//! A W card with `modeltype=fieldsolver`, and the statements `.material`, `.layerstack`, `.shape` and `.fsoptions` that it names.

use std::f64::consts::TAU;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use faer::Mat;

use crate::circuit::Scope;
use crate::circuit::builder::{Builder, Site};
use crate::device::parameters::Parameters;
use crate::error::{Result, Span, bail, error};
use crate::files::Replacement;
use crate::netlist::fields::{self, Field, Parentheses};
use crate::wire::section::{Conductor, CrossSection, Layer, Material, Point, Role, solve};

/// A circle is a polygon of so many sides with the same capacitance, to a few parts in a million.
const CIRCLE_SIDES: u32 = 96;
const MATRIX_NAMES: [&str; 6] = ["Lo", "Co", "Ro", "Go", "Rs", "Gd"];

/// A statement's fields after its name, in the scope in which it stands.
struct Statement<'a> {
    scope: &'a Scope<'a>,
    fields: Vec<Field>,
    span: Span,
}

impl<'a> Statement<'a> {
    fn named(site: &Site<'a>, keyword: &str, name: &Field) -> Result<Self> {
        let word = site.text.get(name.span);
        let (scope, command) = site
            .definition(keyword, word)?
            .ok_or_else(|| error!("there is no `.{keyword}` named `{word}`").at(name.span))?;
        Ok(Statement { scope, fields: command.fields(site.text)?.split_off(1), span: command.span })
    }

    /// What stands between the brackets of a field.
    fn inside(&self, field: &Field) -> Result<Self> {
        let text = self.scope.text();
        let inner = text.get(field.span).strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let inner =
            inner.ok_or_else(|| error!("`{}` needs its values in brackets", field.label(text)).at(field.whole()))?;
        Ok(Statement {
            scope: self.scope,
            fields: fields::parse(text, text.span_of(inner), Parentheses::Attach)?,
            span: field.whole(),
        })
    }

    /// Removes the fields with this key, which may be written with underscores.
    fn take(&mut self, key: &str) -> Vec<Field> {
        self.fields.extract_if(.., |field| self.scope.text().get(field.key).replace('_', "") == key).collect()
    }

    fn needed(&mut self, key: &str) -> Result<Field> {
        self.take(key).pop().ok_or_else(|| error!("this needs `{key}=`").at(self.span))
    }

    fn points(&self, field: &Field) -> Result<Vec<Point>> {
        let numbers =
            self.inside(field)?.fields.iter().map(|field| self.scope.number(field)).collect::<Result<Vec<_>>>()?;
        match numbers.as_chunks() {
            (pairs @ [_, ..], []) => Ok(pairs.iter().map(|&[x, y]| Point::new(x, y)).collect()),
            _ => bail!(field.span => "expected pairs of x and y"),
        }
    }

    /// Reads the other fields as named values, all of which `read` must ask for.
    fn finish<T>(self, read: impl FnOnce(&Parameters) -> Result<T>) -> Result<T> {
        let given = self.scope.parameters(&self.fields);
        let result = read(&given);
        match (given.check().and(result), given.unused().first()) {
            (Ok(_), Some((key, parameter))) => Err(error!("`{key}` is not supported here").at(parameter.span)),
            (result, _) => result.map_err(|error| error.at(self.span)),
        }
    }
}

fn material(site: &Site, name: &Field) -> Result<Material> {
    let statement = match (Statement::named(site, "material", name), site.text.get(name.span)) {
        (Err(_), "pec") => return Ok(Material::PERFECT),
        (Err(_), "air") => return Ok(Material::AIR),
        (statement, _) => statement?,
    };
    statement.finish(|given| {
        let (is_metal, conductivity) = (given.has("metal"), given.or("conductivity", 0.0));
        let (loss_tangent, roughness, permeability) =
            (given.or("losstangent", 0.0), given.or("roughness", 0.0), given.positive("ur", 1.0)?);
        if is_metal == given.has("dielectric")
            || loss_tangent < 0.0
            || !is_metal && (conductivity < 0.0 || permeability != 1.0)
        {
            bail!("a material is a `metal` or a `dielectric`, and a dielectric has no negative loss and no `ur`");
        }
        let conductivity = if is_metal && conductivity <= 0.0 { f64::INFINITY } else { conductivity };
        Ok(Material {
            is_metal,
            permittivity: given.positive("er", 1.0)?,
            loss_tangent,
            conductivity,
            permeability,
            roughness,
        })
    })
}

/// A circle lies about its origin, and the others have it at their lower left.
fn shape(site: &Site, name: &Field) -> Result<Vec<Point>> {
    let mut statement = Statement::named(site, "shape", name)?;
    let vertices = statement.take("vertex").first().map(|field| statement.points(field)).transpose()?;
    statement.finish(|given| {
        given.accept_unused("n nw nh");
        let size = |key: &str| given.positive(key, 0.0);
        let mut outline =
            match ["rectangle", "trapezoid", "circle", "strip", "polygon"].into_iter().find(|kind| given.has(kind)) {
                Some(kind @ ("rectangle" | "trapezoid")) => {
                    let [bottom, top] =
                        if kind == "rectangle" { [size("width")?; 2] } else { [size("bottom")?, size("top")?] };
                    let height = size("height")?;
                    vec![
                        Point::ZERO,
                        bottom.into(),
                        Point::new(0.5 * (bottom + top), height),
                        Point::new(0.5 * (bottom - top), height),
                    ]
                }
                Some("circle") => {
                    let angle = TAU / f64::from(CIRCLE_SIDES);
                    let radius = size("radius")? * (angle / angle.sin()).sqrt();
                    (0..CIRCLE_SIDES).map(|k| Point::from_polar(radius, angle * f64::from(k))).collect()
                }
                Some("strip") => return Ok(vec![Point::ZERO, size("width")?.into()]),
                Some(_) => vertices.unwrap_or_default(),
                None => bail!("a shape is a `rectangle`, `trapezoid`, `circle`, `strip` or `polygon`"),
            };
        outline.dedup();
        let distinct = outline.len() - usize::from(outline.len() > 1 && outline.first() == outline.last());
        if distinct < 3 {
            bail!("a polygon needs `vertex=(x y …)` with at least three corners")
        } else {
            Ok(outline[..distinct].into())
        }
    })
}

fn layers(site: &Site, name: &Field) -> Result<(Vec<Layer>, Material)> {
    let (mut statement, mut layers) = (Statement::named(site, "layerstack", name)?, Vec::<Layer>::new());
    let background = statement.take("background").first().map_or(Ok(Material::AIR), |name| material(site, name))?;
    for field in statement.take("layer") {
        let [name, thickness] = &statement.inside(&field)?.fields[..] else {
            bail!(field.span => "a layer is `(material, thickness)`")
        };
        let (bottom, thickness) = (layers.last().map_or(0.0, |layer| layer.top), statement.scope.number(thickness)?);
        if thickness < 0.0 || background.is_metal {
            bail!(field.span => "a layer's thickness cannot be negative, and the background cannot be a metal");
        }
        layers.push(Layer {
            name: site.text.get(name.span).into(),
            material: material(site, name)?,
            bottom,
            top: bottom + thickness,
        });
    }
    statement.finish(|_| Ok((layers, background)))
}

/// Whether Ro, Go, Rs and Gd are wanted.
fn losses(site: &Site, name: Option<&Field>) -> Result<[bool; 4]> {
    let mut wanted = [true, true, false, false];
    let Some(mut statement) = name.map(|name| Statement::named(site, "fsoptions", name)).transpose()? else {
        return Ok(wanted);
    };
    for (wanted, key) in wanted.iter_mut().zip(["computero", "computego", "computers", "computegd"]) {
        for field in statement.take(key).into_iter().chain(statement.take(&key.replace("ro", "r0").replace("go", "g0")))
        {
            *wanted = match site.text.get(field.span) {
                "no" | "0" => false,
                "yes" | "1" | "iter" | "direct" => true,
                other => bail!(field.span => "expected `yes` or `no`, found `{other}`"),
            };
        }
    }
    ["accuracy", "gridfactor", "printdata", "computetable"].into_iter().for_each(|key| _ = statement.take(key));
    statement.finish(|_| Ok(wanted))
}

fn conductor(site: &Site, mut statement: Statement) -> Result<Conductor> {
    let origin = statement.needed("origin").and_then(|field| statement.points(&field))?[0];
    let outline = shape(site, &statement.needed("shape")?)?.iter().map(|point| point + origin).collect();
    let material = material(site, &statement.needed("material")?)?;
    statement.finish(|given| {
        let role = match given.word("type") {
            _ if !material.is_metal => bail!("a conductor's material must be a metal"),
            None | Some("signal") => Role::Signal,
            Some("reference") => Role::Reference,
            Some("floating") => Role::Floating,
            Some(other) => bail!("a conductor's type is `signal`, `reference` or `floating`, not `{other}`"),
        };
        Ok(Conductor { outline, material, role })
    })
}

/// L, C, Ro, Go, Rs and Gd of the card that `model` names.
pub fn read(builder: &mut Builder, site: &Site, model: &Field) -> Result<[Mat<f64>; 6]> {
    let (name, (scope, card)) = (site.text.get(model.span), site.card_as_written(model)?);
    let mut statement = Statement { scope, fields: card.fields(site.text)?.into(), span: card.name };
    let (layers, background) = layers(site, &statement.needed("layerstack")?)?;
    let (wanted, file) = (losses(site, statement.take("fsoptions").first())?, statement.take("rlgcfile").pop());
    let conductors = statement
        .take("conductor")
        .iter()
        .map(|field| conductor(site, statement.inside(field)?))
        .collect::<Result<Vec<_>>>()?;
    statement.finish(|given| {
        given.accept_unused("modeltype n outputformat");
        if conductors.iter().any(|conductor| conductor.role == Role::Signal) {
            Ok(())
        } else {
            bail!("the model needs a `conductor=`")
        }
    })?;
    if (wanted[0] || wanted[2])
        && conductors
            .iter()
            .any(|conductor| conductor.outline.len() == 2 && conductor.material.conductivity.is_finite())
    {
        scope.context.warn(error!("a strip has no thickness, so it has no Ro and only a rough Rs").at(card.name));
    }
    let section = Arc::new(CrossSection { layers, background, conductors });
    let solved = site.text.memo.get(format!("{section:?}"), || solve(&section)).map_err(|error| error.at(card.name))?;
    let matrices = std::array::from_fn(|k| &solved[k] * f64::from(k < 2 || wanted[k - 2]));
    if builder.circuit.sections.iter().all(|(known, _)| known != name) {
        builder.circuit.sections.push((name.into(), section));
        file.iter().try_for_each(|file| write(site, file, name, &matrices))?;
    }
    Ok(matrices)
}

/// A card with the matrices, which another deck can include.
fn write(site: &Site, file: &Field, name: &str, matrices: &[Mat<f64>; 6]) -> Result<()> {
    let (context, path) = (site.scope.context, Path::new(site.text.as_written(file.span).trim_matches(['"', '\''])));
    if context.setup.nudge.is_some() || context.setup.is_monte_carlo() || !context.setup.parameters.is_empty() {
        context.warn(error!("`rlgcfile` is not written while parameters are swept").at(file.span));
        return Ok(());
    }
    context.setup.claims.protect(site.text.inputs());
    context.setup.claims.claim(path, "a field solver's `rlgcfile`").map_err(|error| error.at(file.span))?;
    let mut card = format!(
        "* Per metre: Lo in H, Co in F, Ro in ohm, Go in S, Rs in ohm/sqrt(Hz), Gd in S/Hz\n.model {name} w modeltype=rlgc n={}\n",
        matrices[0].nrows()
    );
    for (key, matrix) in MATRIX_NAMES.into_iter().zip(matrices) {
        let rows: Vec<String> =
            (0..matrix.nrows()).map(|i| (0..=i).map(|j| format!(" {:.6e}", matrix[(i, j)] + 0.0)).collect()).collect();
        card += &format!("+ {key} ={}\n", rows.join("\n+     "));
    }
    Replacement::write_with(path, |file| file.write_all(card.as_bytes()))
}
