//! A module's data for one card and for one size, and the calls that fill and evaluate them.

use std::ffi::{CString, c_char};
use std::ptr::{from_mut, null, null_mut};
use std::sync::Arc;

use smallvec::SmallVec;

use super::abi::{self, ABSENT, Data, SetupResult, Simulation, SimulatorParameters};
use super::library::{Log, Module, release};
use crate::device::model::Conditions;
use crate::error::{Error, Span, error};
use crate::units::ZERO_CELSIUS;

#[derive(Clone)]
pub enum Value {
    Numbers(SmallVec<[f64; 1]>),
    Text(Arc<CString>),
}

/// A parameter by its place among the module's, and where the deck gives it.
pub type Setting = (u32, Value, Span);

/// Zeroed memory, aligned for anything that a library keeps.
#[derive(Clone)]
struct Block(Vec<u128>);

impl Block {
    fn new(bytes: u32) -> Self {
        Block(vec![0; (bytes as usize).div_ceil(size_of::<u128>()).max(1)])
    }

    fn data(&mut self) -> Data {
        self.0.as_mut_ptr().cast()
    }

    fn get<T: bytemuck::Pod>(&self, offset: usize) -> T {
        bytemuck::pod_read_unaligned(&bytemuck::cast_slice(&self.0)[offset..][..size_of::<T>()])
    }

    fn set<T: bytemuck::Pod>(&mut self, offset: usize, value: T) {
        bytemuck::cast_slice_mut(&mut self.0)[offset..][..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&value));
    }
}

/// The values of `$simparam`.
struct Names([*const c_char; 7]);

// SAFETY: they point to constants.
unsafe impl Sync for Names {}

static NAMES: Names = Names([
    c"gmin".as_ptr(),
    c"gdev".as_ptr(),
    c"tnom".as_ptr(),
    c"sourceScaleFactor".as_ptr(),
    c"iniLim".as_ptr(),
    c"epsmin".as_ptr(),
    null(),
]);

pub struct ModelData {
    pub module: Arc<Module>,
    block: Block,
    simulator: [f64; 6],
    /// They keep the strings alive.
    pub settings: Vec<Setting>,
}

/// Writes `settings` into a model, or into an instance if there is one.
fn apply(module: &Module, model: Data, instance: Data, settings: &[Setting]) {
    let flags = abi::ACCESS_SET | if instance.is_null() { 0 } else { abi::ACCESS_INSTANCE };
    for (place, value, _) in settings {
        let is_integer = module.parameters[*place as usize].flags & abi::TYPE_MASK == abi::TYPE_INTEGER;
        // SAFETY: a setting has the parameter's type and length.
        unsafe {
            let target = (module.descriptor.access)(instance, model, *place, flags);
            match value {
                _ if target.is_null() => {}
                Value::Text(text) => *target.cast() = text.as_ptr(),
                Value::Numbers(numbers) if is_integer => {
                    (0..).zip(numbers).for_each(|(k, number)| *target.cast::<i32>().add(k) = number.round() as i32)
                }
                Value::Numbers(numbers) => {
                    (0..).zip(numbers).for_each(|(k, &number)| *target.cast::<f64>().add(k) = number)
                }
            }
        }
    }
}

/// Runs a set-up, and turns what it objects to into an error. Its other messages stay in `log`.
fn set_up<'a>(
    module: &Module,
    settings: impl Iterator<Item = &'a Setting> + Clone,
    log: &mut Log,
    call: impl FnOnce(Data, *mut SetupResult),
) -> Result<(), Error> {
    let mut result = SetupResult { flags: 0, error_count: 0, errors: null_mut() };
    call(from_mut(log).cast(), &mut result);
    let mut fault = (result.flags & (abi::IS_FATAL | abi::ASKS_TO_STOP) != 0)
        .then(|| error!("the module `{}` refuses these parameters", module.name));
    if result.error_count > 0 {
        // SAFETY: the library has allocated so many errors.
        let [_, place] = unsafe { *result.errors };
        unsafe { release(result.errors.cast()) };
        let (name, given) = (
            module.parameters.get(place as usize).map_or("", |it| it.name),
            settings.filter(|(own, ..)| *own == place).last(),
        );
        let value = if let Some((_, Value::Numbers(numbers), _)) = given {
            format!(" = {}", numbers[0])
        } else {
            String::new()
        };
        let range = error!("`{name}`{value} is outside the range that the module `{}` allows", module.name);
        fault = Some(range.at(given.map_or(Span::default(), |setting| setting.2)));
    }
    fault.map_or(Ok(()), |fault| {
        Err(log.drain(..).fold(fault, |fault, (_, text)| fault.with_note(format!("it says: {text}"))))
    })
}

impl ModelData {
    pub fn new(
        module: Arc<Module>,
        settings: Vec<Setting>,
        conditions: &Conditions,
        log: &mut Log,
    ) -> Result<Self, Error> {
        let simulator =
            [conditions.gmin, conditions.gmin, conditions.nominal_temperature - ZERO_CELSIUS, 1.0, 0.0, 1e-28];
        let mut model = ModelData { block: Block::new(module.descriptor.model_size), module, simulator, settings };
        let (data, parameters, module) = (model.block.data(), model.simulator_parameters(), &model.module);
        apply(module, data, null_mut(), &model.settings);
        // SAFETY: the block has the size that the module states.
        set_up(module, model.settings.iter(), log, |handle, result| unsafe {
            (module.descriptor.setup_model)(handle, data, &parameters, result)
        })?;
        Ok(model)
    }

    fn simulator_parameters(&self) -> SimulatorParameters {
        let none = &raw const NAMES.0[NAMES.0.len() - 1];
        SimulatorParameters {
            names: NAMES.0.as_ptr(),
            values: self.simulator.as_ptr(),
            string_names: none,
            strings: none,
        }
    }

    /// Only its set-up writes to it.
    fn data(&self) -> Data {
        self.block.0.as_ptr().cast_mut().cast()
    }
}

/// One size at one temperature. A copy is a workspace in which any instance of that size can be evaluated.
#[derive(Clone)]
pub struct InstanceData {
    pub model: Arc<ModelData>,
    block: Block,
    _strings: Vec<Setting>,
}

impl InstanceData {
    pub fn new(
        model: Arc<ModelData>,
        settings: Vec<Setting>,
        kelvin: f64,
        terminals: usize,
        log: &mut Log,
    ) -> Result<Self, Error> {
        let (module, parameters) = (&model.module, model.simulator_parameters());
        let mut block = Block::new(module.descriptor.instance_size);
        apply(module, model.data(), block.data(), &settings);
        // SAFETY: both blocks have the sizes that the module states.
        set_up(module, model.settings.iter().chain(&settings), log, |handle, result| unsafe {
            (module.descriptor.setup_instance)(
                handle,
                block.data(),
                model.data(),
                kelvin,
                terminals as u32,
                &parameters,
                result,
            )
        })?;
        (0..module.descriptor.state_count)
            .for_each(|state| block.set(module.descriptor.state_indices_offset as usize + 4 * state as usize, state));
        Ok(InstanceData { model, block, _strings: settings })
    }

    /// The pairs of nodes that are one at this size. A second node that is absent is ground.
    pub fn collapsed(&self) -> impl Iterator<Item = [u32; 2]> {
        let (module, first) = (&self.model.module, self.model.module.descriptor.collapsed_offset as usize);
        module
            .collapsible
            .iter()
            .enumerate()
            .filter(move |(pair, _)| self.block.get::<u8>(first + pair) != 0)
            .map(|(_, &nodes)| nodes)
    }
}

/// An instance's data, wired to arrays of its own.
pub struct Evaluator {
    instance: InstanceData,
    /// For each residual: its row, 0 or 1 for f or q, and the offsets of its value and of the part that limiting takes off.
    residuals: Vec<(usize, usize, u32, u32)>,
    size: usize,
    /// `[f, q]` of each unknown, and `[∂f, ∂q]` by rows. The library has pointers into the second, which therefore never moves.
    pub flows: Vec<[f64; 2]>,
    slopes: Box<[[f64; 2]]>,
    pub log: Log,
}

impl Evaluator {
    /// `places` has the unknown of each of the module's nodes, which is less than `size`.
    pub fn new(instance: &InstanceData, places: &[usize], size: usize) -> Self {
        let (module, mut residuals) = (&instance.model.module, Vec::new());
        for (node, &place) in module.nodes.iter().zip(places) {
            let own = (0..2).map(|kind| (place, kind, node.residual_offsets[kind], node.limit_offsets[kind]));
            residuals.extend(own.filter(|residual| residual.2 != ABSENT));
        }
        let slopes = vec![[0.0; 2]; size * size].into();
        let mut own = Evaluator {
            instance: instance.clone(),
            residuals,
            size,
            flows: vec![[0.0; 2]; size],
            slopes,
            log: Log::new(),
        };
        let (block, descriptor) = (&mut own.instance.block, module.descriptor);
        places
            .iter()
            .enumerate()
            .for_each(|(node, &place)| block.set(descriptor.mapping_offset as usize + 4 * node, place as u32));
        for (index, entry) in module.entries.iter().enumerate() {
            let [row, column] = entry.nodes.map(|node| places[node as usize]);
            let [resistive, reactive] =
                own.slopes[row * size + column].each_mut().map(|slope| from_mut(slope).expose_provenance());
            block.set(descriptor.resistive_pointers_offset as usize + size_of::<usize>() * index, resistive);
            if entry.reactive_pointer_offset != ABSENT {
                block.set(entry.reactive_pointer_offset as usize, reactive);
            }
        }
        own
    }

    pub fn slopes(&self) -> &[[f64; 2]] {
        &self.slopes
    }

    /// Leaves the equations at `unknowns`, along the tangent if the module limits them, and returns the module's flags.
    pub fn evaluate(&mut self, unknowns: &[f64], states: &mut [f64], time: f64, flags: u32) -> u32 {
        let (model, block) = (&self.instance.model, &mut self.instance.block);
        let descriptor = model.module.descriptor;
        assert!(unknowns.len() == self.size && states.len() == descriptor.state_count as usize);
        let (solution, states) = (unknowns.as_ptr(), states.as_mut_ptr());
        let simulation = Simulation {
            parameters: model.simulator_parameters(),
            time,
            solution,
            old_states: states,
            new_states: states,
            flags: flags | abi::CALC_EQUATIONS,
        };
        self.log.clear();
        self.slopes.fill([0.0; 2]);
        self.flows.fill([0.0; 2]);
        // SAFETY: `new` has pointed the instance's nodes, states and entries into arrays of these lengths.
        let answer = unsafe {
            let answer = (descriptor.eval)(from_mut(&mut self.log).cast(), block.data(), model.data(), &simulation);
            (descriptor.load_resistive)(block.data(), model.data());
            (descriptor.load_reactive)(block.data(), model.data(), 1.0);
            answer
        };
        for &(row, kind, value, limited) in &self.residuals {
            let is_limited = limited != ABSENT && flags & abi::LIMITING != 0;
            self.flows[row][kind] +=
                block.get::<f64>(value as usize) - if is_limited { block.get(limited as usize) } else { 0.0 };
        }
        answer
    }

    /// What `$bound_step` asked for in the last evaluation.
    pub fn longest_step(&self) -> f64 {
        let offset = Some(self.instance.model.module.descriptor.bound_step_offset).filter(|&offset| offset != ABSENT);
        offset
            .map(|offset| self.instance.block.get(offset as usize))
            .filter(|&step: &f64| step > 0.0)
            .unwrap_or(f64::INFINITY)
    }

    /// The density of each noise source in the last evaluation.
    pub fn noise(&mut self, hertz: f64) -> Vec<f64> {
        let (model, mut densities) = (&self.instance.model, vec![0.0; self.instance.model.module.noise.len()]);
        // SAFETY: there is a place for each source.
        unsafe {
            (model.module.descriptor.load_noise)(
                self.instance.block.data(),
                model.data(),
                hertz,
                densities.as_mut_ptr(),
            )
        };
        densities
    }

    /// The operating-point variables of the last evaluation, as far as they are single numbers.
    pub fn variables(&mut self) -> impl Iterator<Item = (&'static str, f64)> {
        let (data, model) = (self.instance.block.data(), &self.instance.model);
        let variables = (0..).zip(&model.module.parameters).skip(model.module.descriptor.parameter_count as usize);
        variables.filter(|(_, variable)| variable.length == 0).filter_map(move |(place, variable)| {
            // SAFETY: the place holds one value of the stated type.
            let value = unsafe {
                let value = (model.module.descriptor.access)(data, model.data(), place, abi::ACCESS_INSTANCE);
                match variable.flags & abi::TYPE_MASK {
                    abi::TYPE_STRING => return None,
                    abi::TYPE_INTEGER => f64::from(*value.cast::<i32>().as_ref()?),
                    _ => *value.cast::<f64>().as_ref()?,
                }
            };
            Some((variable.name, value))
        })
    }
}
