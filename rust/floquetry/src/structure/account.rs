//! The account of a stack in words: the model of each sheet, what each via and load joins, and what is left floating.

use std::collections::BTreeMap;

use super::islands::Islands;
use super::load::{LoadPlace, Part};
use super::{Column, Contact, Item, Landing, Sheet, Stack};
use crate::Result;
use crate::error::show;
use crate::geometry::segment::place;
use crate::math::Vec2;

/// A load across a slot is joined to the metal this share of its span beyond each edge.
const BEYOND_THE_EDGE: f64 = 0.02;

/// A connected piece of metal.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Conductor {
    /// The metal of an item that runs on from cell to cell, as a ground plane, a mesh or a strip does.
    Endless {
        item: usize,
    },
    Island {
        item: usize,
        number: usize,
    },
    Via {
        column: usize,
    },
}

/// Sets of conductors that are joined, directly or by a load. Each conductor points to another of its set.
#[derive(Default)]
struct Nets(BTreeMap<Conductor, Conductor>);

impl Nets {
    /// The first conductor of a set, which is endless if any of the set is.
    fn first(&self, mut conductor: Conductor) -> Conductor {
        while let Some(&earlier) = self.0.get(&conductor) {
            conductor = earlier;
        }
        conductor
    }

    fn join(&mut self, one: Conductor, other: Conductor) {
        let [one, other] = [one, other].map(|conductor| self.first(conductor));
        if one != other {
            self.0.insert(one.max(other), one.min(other));
        }
    }
}

struct Account<'a> {
    stack: &'a Stack,
    /// By item.
    islands: BTreeMap<usize, Islands>,
    columns: Vec<Column>,
    nets: Nets,
}

impl Account<'_> {
    fn place(&self, point: Vec2) -> String {
        place(point, self.stack.lattice.area().sqrt())
    }

    /// The conductor at a point on an item's metal.
    fn conductor(&self, item: usize, point: Vec2) -> Conductor {
        match self.islands.get(&item).and_then(|islands| islands.at(point)) {
            Some(number) => Conductor::Island { item, number },
            None => Conductor::Endless { item },
        }
    }

    fn name(&self, conductor: Conductor) -> String {
        match conductor {
            Conductor::Endless { item } => match self.stack.items[item] {
                Item::Ground | Item::LossyGround(_) => format!("the ground plane of item {item}"),
                Item::ImpedanceSheet(_) => format!("the uniform sheet of item {item}"),
                _ => format!("the metal of item {item} that runs from cell to cell"),
            },
            Conductor::Island { item, number } => {
                let bounds = self.islands[&item].all[number].bounds;
                let [width, height] = [bounds.size().x, bounds.size().y].map(show);
                format!(
                    "the island of item {item} about {}, {width} by {height} m",
                    self.place(bounds.center())
                )
            }
            Conductor::Via { column } => format!("the via at {}", self.place(self.columns[column].center)),
        }
    }

    fn item_line(&self, index: usize) -> String {
        let text = match &self.stack.items[index] {
            Item::Layer(layer) => match layer.inclusions.len() {
                0 => format!("layer, {} m thick", show(layer.thickness)),
                count => format!("layer, {} m thick, with inclusions: {count}", show(layer.thickness)),
            },
            Item::Sheet(sheet) => {
                let kind = if sheet.apertures { "apertures" } else { "patches" };
                format!("{kind}, {}", sheet.describe_model())
            }
            Item::Averaged(_) => "averaged sheet, solved in closed form".into(),
            Item::ImpedanceSheet(_) => "uniform sheet".into(),
            Item::Ground => "ground plane of perfect metal".into(),
            Item::LossyGround(_) => "ground plane of real metal, solved as a surface impedance".into(),
        };
        format!("item {index}: {text}")
    }

    /// What a column does at one of its landings, unless it runs on past nothing. It joins the two in the nets.
    fn landing_text(&mut self, column: usize, index: usize) -> Option<String> {
        let Column { center, ref landings, outer_radius, .. } = self.columns[column];
        let Landing { contact, item, clearance, .. } = landings[index];
        let is_last = index + 1 == landings.len();
        let end = if is_last { Some("behind") } else { (index == 0).then_some("in front") };
        match (contact, item) {
            (Contact::Plane | Contact::Patch, Some(item)) => {
                let conductor = self.conductor(item, center);
                self.nets.join(Conductor::Via { column }, conductor);
                Some(match outer_radius.filter(|_| is_last) {
                    Some(_) => format!("is the pin of a coaxial line through {}", self.name(conductor)),
                    None => format!("joins {}", self.name(conductor)),
                })
            }
            (_, Some(item)) => {
                let verb = end.map_or("passes".into(), |end| format!("ends open {end}, at"));
                Some(format!("{verb} item {item}, {} m clear of its metal", show(clearance)))
            }
            (_, None) => end.map(|end| format!("ends open {end}")),
        }
    }

    fn column_lines(&mut self, column: usize) -> Vec<String> {
        let slabs = self.stack.slabs();
        let Column { center, radius, slabs: ref through, ref landings, .. } = self.columns[column];
        let [first, last] = [through.start, through.end - 1].map(|slab| slabs[slab].item);
        let layers = if first == last { format!("item {first}") } else { format!("items {first} to {last}") };
        let head = format!("via at {}, radius {} m, through {layers}:", self.place(center), show(radius));
        let landings = (0..landings.len()).filter_map(|index| self.landing_text(column, index));
        [head].into_iter().chain(landings.map(|text| format!("  {text}"))).collect()
    }

    /// Where a load on a sheet lies. One across a slot joins the metal on its two sides in the nets.
    fn sheet_load_text(&mut self, sheet: &Sheet, LoadPlace { item, index }: LoadPlace) -> Result<String> {
        let footprint = sheet.load_footprints(&self.stack.lattice_of(sheet))?[index];
        let center = self.place(footprint.center);
        if !sheet.apertures {
            return Ok(format!(
                "at {center}, in a gap in {}",
                self.name(self.conductor(item, footprint.center))
            ));
        }
        let reach = footprint.across() * (footprint.span * (0.5 + BEYOND_THE_EDGE));
        let [one, other] = [-reach, reach].map(|step| self.conductor(item, footprint.center + step));
        self.nets.join(one, other);
        Ok(match one == other {
            true => format!("at {center}, across a slot in {}", self.name(one)),
            false => format!("at {center}, between {} and {}", self.name(one), self.name(other)),
        })
    }

    fn load_lines(&mut self) -> Result<Vec<String>> {
        let stack = self.stack;
        let mut lines = Vec::new();
        let mut ports = 0;
        for (number, load) in stack.loads().enumerate() {
            let kind = match load.part {
                part if part.has_port() => {
                    ports += 1;
                    format!(", which is port {}", ports - 1)
                }
                Part::Switch(_) => ", a switch".into(),
                _ => String::new(),
            };
            let LoadPlace { item, index } = load.place;
            let text = match &stack.items[item] {
                Item::Sheet(sheet) => self.sheet_load_text(sheet, load.place)?,
                Item::Layer(layer) => {
                    format!(
                        "in the via at {}, at the back of item {item}",
                        self.place(layer.vias[index].center)
                    )
                }
                _ => continue,
            };
            lines.push(format!("load {number}{kind}: {text}"));
        }
        Ok(lines)
    }

    /// Each set of conductors that nothing joins to endless metal.
    fn floating_lines(&self) -> Vec<String> {
        let islands = self.islands.iter().flat_map(|(&item, islands)| {
            (0..islands.all.len()).map(move |number| Conductor::Island { item, number })
        });
        let vias = (0..self.columns.len()).map(|column| Conductor::Via { column });
        let mut nets = BTreeMap::<Conductor, Vec<String>>::new();
        for conductor in islands.chain(vias) {
            let first = self.nets.first(conductor);
            if !matches!(first, Conductor::Endless { .. }) {
                nets.entry(first).or_default().push(self.name(conductor));
            }
        }
        match nets.is_empty() {
            true => vec!["floating: nothing".into()],
            false => {
                nets.into_values().map(|names| format!("floating: {}", names.join("; joined to "))).collect()
            }
        }
    }
}

impl Stack {
    /// The stack as the solver takes it, a line for each fact: the model of each item, what each via and load joins, and
    /// the metal that floats, since no via or load joins it to any that runs from cell to cell.
    ///
    /// The text is for reading, and its wording may change.
    pub fn describe(&self) -> Result<String> {
        let mut islands = BTreeMap::new();
        for (index, item) in self.items.iter().enumerate() {
            if let Item::Sheet(sheet) = item {
                let artwork = sheet.artwork(&self.lattice_of(sheet), &[])?;
                islands.insert(index, Islands::new(&artwork, sheet.apertures));
            }
        }
        let mut account = Account { stack: self, islands, columns: self.columns()?, nets: Nets::default() };
        let mut lines: Vec<String> = (0..self.items.len()).map(|index| account.item_line(index)).collect();
        for column in 0..account.columns.len() {
            lines.extend(account.column_lines(column));
        }
        lines.extend(account.load_lines()?);
        lines.extend(account.floating_lines());
        Ok(lines.join("\n"))
    }
}
