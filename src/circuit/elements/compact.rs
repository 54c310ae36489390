//! The elements whose model is a Verilog-A module: N, X with a module, M with `level=72` and Q with `level=9`.

use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::semiconductor::{place, size_for_binning};
use crate::circuit::builder::{Builder, Site};
use crate::circuit::cards::LoadedCard;
use crate::device::bank::Node;
use crate::device::osdi::{Card, Module};
use crate::device::parameters::Parameters;
use crate::error::{Result, error};

/// A model that SPICE decks choose by a level.
struct Standard {
    name: &'static str,
    letter: u8,
    levels: &'static [f64],
    /// The start of its modules' names, and where its source is published.
    module: &'static str,
    home: &'static str,
    /// The card's types, with the module's `type` for each.
    kinds: [(&'static str, f64); 2],
    /// What cards have for other versions or simulators.
    foreign: &'static str,
    /// The card's name for its version, the module's version, and a parameter that only earlier ones have.
    version: (&'static str, f64, &'static str),
}

const STANDARDS: [Standard; 2] = [
    Standard {
        name: "BSIM-CMG",
        letter: b'm',
        levels: &[72.0],
        module: "bsimcmg",
        home: "bsim.berkeley.edu",
        kinds: [("nmos", 1.0), ("pmos", -1.0)],
        foreign: "capmod coremod etaqm nseg lmin lmax wmin wmax",
        version: ("version", 111.0, "coremod"),
    },
    Standard {
        name: "VBIC",
        letter: b'q',
        levels: &[4.0, 9.0],
        module: "vbic",
        home: "designers-guide.org/vbic",
        kinds: [("npn", 1.0), ("pnp", -1.0)],
        foreign: "vbe_max vbc_max vce_max",
        version: ("vers", 1.3, ""),
    },
];
/// The lengths and the areas of a FinFET, to which `.option scale` applies.
const SCALED: [(&str, i32); 2] = [("l d tfin fpitch lrsd pseo pdeo psej pdej", 1), ("aseo adeo asej adej", 2)];
const LOADING: &str = "compile it with OpenVAF, and give the library with `--osdi FILE`";

fn standard_of(site: &Site, card: &LoadedCard) -> Option<&'static Standard> {
    let level = card.parameters.peek("level")?;
    STANDARDS.iter().find(|standard| standard.letter == site.letter() && standard.levels.contains(&level))
}

pub(super) fn is_standard(site: &Site, card: &LoadedCard) -> bool {
    standard_of(site, card).is_some()
}

/// Whether an X names a module, or a card of one.
pub fn names_module(site: &Site, name: &str) -> Result<bool> {
    let kind = site.kind_of_model(name)?.unwrap_or(name);
    Ok(!site.scope.context.setup.modules.matching(|module| module == kind).is_empty())
}

impl Standard {
    /// Of the loaded modules, the one with the fewest terminals that will do.
    fn module(&self, site: &Site, card: &LoadedCard, nodes: usize) -> Result<Arc<Module>> {
        let modules = &site.scope.context.setup.modules;
        let fitting = modules.matching(|name| name.starts_with(self.module));
        fitting.into_iter().min_by_key(|module| (module.terminals() < nodes, module.terminals())).ok_or_else(|| {
            let missing = error!("the model `{}` is {}, which needs its Verilog-A module", card.name, self.name)
                .at(card.parameters.span("level"));
            modules.explain(missing).with_help(format!("get its source from {}, {LOADING}", self.home))
        })
    }

    fn read(&self, site: &Site, card: &LoadedCard, module: &Module) -> Parameters {
        let (given, mut implied, (key, version, earlier)) = (&card.parameters, Parameters::default(), self.version);
        let polarity =
            self.kinds.iter().find(|(kind, _)| *kind == card.kind).map_or(self.kinds[1].1, |(_, sign)| *sign);
        // The sign of VBIC's `type` differs between its sources, and its flags `npn` and `pnp` do not.
        let spellings = [(&*card.kind, 1.0), ("devtype", polarity.max(0.0)), ("type", polarity)];
        spellings
            .into_iter()
            .filter(|(name, _)| module.has_parameter(name))
            .take(1)
            .for_each(|(name, value)| implied.set(name, value));
        given.accept_unused("level");
        self.foreign
            .split(' ')
            .chain([key])
            .filter(|name| !module.has_parameter(name))
            .for_each(|name| given.accept_unused(name));
        let is_earlier = module.has_parameter(earlier);
        if let Some(stated) = given.peek(key).filter(|stated| is_earlier || !(version..version + 1.0).contains(stated))
        {
            let own = if is_earlier {
                format!("is earlier than {version} and does not state its version")
            } else {
                format!("is of version {version}")
            };
            let warning = error!("the card is for {} {stated}, and the library {own}", self.name).at(given.span(key));
            site.scope.context.warn(warning.with_note("another version can give currents that differ by a quarter"));
        }
        implied
    }
}

/// N, or an X that [`names_module`].
pub fn add(builder: &mut Builder, site: &Site) -> Result<()> {
    let fields = &site.element.fields;
    let model = fields.iter().take_while(|field| !field.is_keyed()).count().checked_sub(1).filter(|&model| model > 0);
    let model = model.ok_or_else(|| site.error("needs nodes and a model"))?;
    let nodes = (0..model).map(|index| builder.terminal(site, index, site.word(index).unwrap_or("0"))).collect();
    let (parameters, name) = (site.parameters(&fields[model + 1..], "m"), site.text.get(fields[model].span));
    let card = match site.kind_of_model(name)? {
        None if names_module(site, name)? => builder.bare_card(name, fields[model].span),
        kind => {
            let size = parameters.peek("l").map(|_| size_for_binning(&parameters, &builder.options.conditions, true));
            builder.card(site, &fields[model], kind.as_slice(), size.filter(|_| site.has_bins(name)))?
        }
    };
    add_with(builder, site, &card, nodes, parameters)
}

pub(super) fn add_with(
    builder: &mut Builder,
    site: &Site,
    card: &LoadedCard,
    mut nodes: SmallVec<[Node; 4]>,
    mut parameters: Parameters,
) -> Result<()> {
    let (conditions, standard, modules) =
        (builder.options.conditions, standard_of(site, card), &site.scope.context.setup.modules);
    if site.scope.context.setup.plain_edge.is_some() {
        return Err(site.error("is a Verilog-A device, which has no form in plain SPICE"));
    }
    let compact = match card.compact.get() {
        Some(compact) => compact,
        None => {
            let module = match standard {
                Some(standard) => standard.module(site, card, nodes.len())?,
                None => modules.matching(|name| name == card.kind).into_iter().next().ok_or_else(|| {
                    let missing = error!(
                        "the model `{}` needs the Verilog-A module `{}`, which is not loaded",
                        card.name, card.kind
                    );
                    modules.explain(missing.at(card.span)).with_help(LOADING)
                })?,
            };
            let implied = standard.map(|standard| standard.read(site, card, &module)).unwrap_or_default();
            let compact = Card::read(module, &card.parameters, &implied, card.span, &conditions);
            let compact =
                compact.map_err(|error| error.at(card.span).prefixed(&format!("in the model `{}`, ", card.name)))?;
            card.parameters.accept_unused("level lmin lmax wmin wmax");
            card.finish(site.scope)?;
            card.compact.get_or_init(|| compact)
        }
    };
    let module = compact.module();
    // A module without a substrate has no place for the ground that a Q has there.
    if site.letter() == b'q' && nodes[module.terminals().min(nodes.len())..] == [Node::GROUND] {
        nodes.pop();
    }
    if nodes.len() > module.terminals() || nodes.len() < 2.min(module.terminals()) {
        return Err(site.error(format_args!(
            "has {} nodes, but the module `{}` has {} terminals",
            nodes.len(),
            module.name,
            module.terminals()
        )));
    }
    for (name, power) in SCALED
        .iter()
        .flat_map(|(names, power)| names.split(' ').map(move |name| (name, *power)))
        .filter(|_| site.letter() == b'm')
    {
        parameters.peek(name).into_iter().for_each(|size| parameters.set(name, size * conditions.scale.powi(power)));
    }
    let multiplier =
        if module.has_instance_parameter("m") { site.place.multiplier } else { site.multiplier(&parameters)? };
    let mut key = parameters.key_of_unused();
    key.push(nodes.len() as u8);
    let known = card.templates.borrow().get(&key).cloned().filter(|_| !site.is_watched());
    let template = match known {
        Some(template) => template,
        None => {
            let template = compact.instantiate(&parameters, nodes.len(), &conditions);
            let template = Rc::new(
                template
                    .map_err(|error| error.with_note(format!("`{}` uses the model `{}`", site.name(), card.name)))?,
            );
            site.finish(&parameters)?;
            card.templates.borrow_mut().insert(key, template.clone());
            template
        }
    };
    nodes.push(Node::GROUND);
    if site.is_watched() {
        card.record(site.scope);
        return builder.add_template(site, &template, &nodes, multiplier);
    }
    place(builder, site, &template, nodes, multiplier)
}
