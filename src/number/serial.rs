//! Serde for numbers that may be infinite or NaN, which JSON would turn into `null`.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Number;

/// For `#[serde(with)]` on an `f64`.
pub(crate) mod one {
    use super::{Deserialize, Deserializer, Number, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(number: &f64, output: S) -> Result<S::Ok, S::Error> {
        Number(*number).serialize(output)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
        Ok(Number::deserialize(input)?.0)
    }
}

/// For `#[serde(with)]` on a `Vec<f64>`.
pub(crate) mod list {
    use super::{Deserialize, Deserializer, Number, Serializer};

    pub(crate) fn serialize<S: Serializer>(numbers: &[f64], output: S) -> Result<S::Ok, S::Error> {
        output.collect_seq(numbers.iter().copied().map(Number))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<f64>, D::Error> {
        Ok(Vec::deserialize(input)?.into_iter().map(|Number(number)| number).collect())
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() || !output.is_human_readable() {
            output.serialize_f64(self.0)
        } else {
            output.collect_str(self)
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        // Binary formats need not say what type comes next.
        if input.is_human_readable() {
            input.deserialize_any(NumberOrText).map(Self)
        } else {
            f64::deserialize(input).map(Self)
        }
    }
}

struct NumberOrText;

impl<'de> Visitor<'de> for NumberOrText {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(r#"a number, "inf", "-inf" or "NaN""#)
    }

    fn visit_f64<E>(self, number: f64) -> Result<f64, E> {
        Ok(number)
    }

    fn visit_i64<E>(self, number: i64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_u64<E>(self, number: u64) -> Result<f64, E> {
        Ok(number as f64)
    }

    /// A number arrives as a map once any crate turns on serde_json's `arbitrary_precision`.
    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<f64, A::Error> {
        let number = serde_json::Number::deserialize(MapAccessDeserializer::new(map))?;
        number.as_f64().ok_or_else(|| de::Error::custom("number out of range"))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        Number::parse(text).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}
