//! A card of a module, and the template that it makes of an element.

use std::ffi::CString;
use std::sync::Arc;

use super::abi;
use super::data::{InstanceData, ModelData, Setting, Value};
use super::library::{Log, Module};
use super::sized::{Compact, Sized};
use crate::device::model::{Conditions, Template};
use crate::device::parameters::Parameters;
use crate::error::{Result, Span, bail, error};
use crate::units::ZERO_CELSIUS;

/// What joins two terminals that a module makes one node.
const SHORT_SIEMENS: f64 = 1e6;

pub struct Card {
    model: Arc<ModelData>,
    span: Span,
    log: Log,
}

/// The values that the module has a parameter for, and which nobody has taken yet.
fn settings(module: &Module, given: &Parameters) -> Result<Vec<Setting>> {
    let mut settings = Vec::new();
    for (name, written) in given.unused() {
        let Some(&place) = module.places.get(name) else { continue };
        let parameter = &module.parameters[place as usize];
        let value = match (parameter.flags & abi::TYPE_MASK, parameter.length) {
            (abi::TYPE_STRING, 0) => {
                given.word(name).and_then(|word| CString::new(word).ok()).map(|text| Value::Text(text.into()))
            }
            (abi::TYPE_STRING, _) => None,
            (_, 0) => given.get(name).map(|number| Value::Numbers([number].into())),
            (_, length) => {
                given.list(name).filter(|list| list.len() == length as usize).map(|list| Value::Numbers(list.into()))
            }
        };
        given.check()?;
        let Some(value) = value else { bail!(written.span => "`{name}` takes {} values", parameter.length) };
        settings.push((place, value, written.span));
    }
    Ok(settings)
}

impl Card {
    /// `implied` are values that the card's type stands for.
    pub fn read(
        module: Arc<Module>,
        given: &Parameters,
        implied: &Parameters,
        span: Span,
        conditions: &Conditions,
    ) -> Result<Self> {
        let (all, mut log) = ([settings(&module, implied)?, settings(&module, given)?].concat(), Log::new());
        Ok(Card { model: ModelData::new(module, all, conditions, &mut log)?.into(), span, log })
    }

    pub fn module(&self) -> &Module {
        &self.model.module
    }

    /// The template's terminals are the element's so many, and then ground.
    pub fn instantiate(&self, element: &Parameters, terminals: usize, conditions: &Conditions) -> Result<Template> {
        let (module, mut log) = (&self.model.module, self.log.clone());
        let own = |name: &str| if module.has_parameter(name) { None } else { element.get(name) };
        let kelvin = own("temp").map_or(conditions.temperature, |celsius| celsius + ZERO_CELSIUS)
            + own("dtemp").or(own("dt")).unwrap_or(0.0);
        if kelvin <= 0.0 {
            bail!("the temperature is below absolute zero");
        }
        let is_of_instance = |(place, ..): &Setting| module.parameters[*place as usize].flags & abi::KIND_INSTANCE != 0;
        let (of_instance, of_model): (Vec<_>, Vec<_>) =
            settings(module, element)?.into_iter().partition(is_of_instance);
        // An element that sets what the module keeps with its card gets a card of its own.
        let model = match of_model.is_empty() {
            true => self.model.clone(),
            false => {
                ModelData::new(module.clone(), [self.model.settings.clone(), of_model].concat(), conditions, &mut log)?
                    .into()
            }
        };
        let sized =
            Sized::new(InstanceData::new(model, of_instance, kelvin, terminals, &mut log)?, terminals, self.span);
        let mut template = Template { kelvin, ..Template::new(terminals + 1) };
        for node in sized.inner.iter().map(|&node| &module.nodes[node]) {
            let place = template.inner_node(node.name);
            template.branches.extend(node.is_flow.then_some(place));
        }
        template.conductances.extend(sized.shorts.iter().map(|&[a, b]| (a, b, SHORT_SIEMENS)));
        // A thermal terminal with nothing else on it is usual, so it counts as connected.
        template
            .conductances
            .extend((0..terminals).filter(|&node| module.nodes[node].is_thermal).map(|node| (node, terminals, 0.0)));
        sized.say(&log);
        let nodes = (0..terminals).chain(terminals + 1..=terminals + sized.inner.len()).chain([terminals]).collect();
        if !sized.is_finite {
            return Err(error!("the module `{}` gives no valid device at this size and temperature", module.name));
        }
        template.parts.push((Arc::new(Compact { sized: sized.into(), fold: None }), nodes));
        Ok(template)
    }
}
