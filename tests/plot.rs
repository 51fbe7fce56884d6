//! Plots, read back with an XML parser.
#![cfg(feature = "plot")]

use paretoprox::Error;
use paretoprox::plot::Plot;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use roxmltree::{Document, Node};

fn with_axes(count: usize) -> Plot {
    Plot::new((0..count).map(|index| format!("axis {index}")))
}

/// What `read` finds in each element of the drawn plot.
fn collect<T>(plot: &Plot, read: impl Fn(Node) -> Option<T>) -> Vec<T> {
    let svg = plot.to_svg().unwrap();
    Document::parse(&svg).unwrap().descendants().filter_map(read).collect()
}

/// A `text` element's content, with ^ before a superscript.
fn content(node: Node) -> Option<String> {
    let parts = node.descendants().filter(Node::is_text).filter_map(|part| part.text());
    node.has_tag_name("text").then(|| parts.collect::<Vec<_>>().join("^"))
}

fn texts(plot: &Plot) -> Vec<String> {
    collect(plot, content)
}

/// The centre and colour of each marker.
fn markers(plot: &Plot) -> Vec<([f64; 2], String)> {
    collect(plot, |node| {
        let colour = node.attribute("fill")?.to_owned();
        let centre = node.attribute("transform")?.split(['(', ')']).nth(1)?.split_once(' ')?;
        Some(([centre.0.parse().ok()?, centre.1.parse().ok()?], colour))
    })
}

fn line_colours(plot: &Plot) -> Vec<String> {
    collect(plot, |node| {
        node.attribute("stroke-width").and(node.attribute("stroke")).map(Into::into)
    })
}

#[test]
fn every_kind_shows_its_names_with_or_without_data() {
    for count in 1..=7 {
        let empty = with_axes(count).title("heading");
        let single = empty.clone().points("only", &[vec![2.0; count]]);
        for plot in [&empty, &single] {
            let texts = texts(plot);
            assert!(texts.contains(&"heading".into()));
            assert!((0..count).all(|index| texts.contains(&format!("axis {index}"))));
        }
        assert!(texts(&single).contains(&"only".into()));
    }
}

#[test]
fn text_stays_text() {
    for count in 1..=4 {
        for name in ["<b>&", "=A1", "\"a\" 'b'", "]]>", "&amp;", "費用"] {
            let plot = Plot::new(vec![name; count]).title(name).points(name, &[vec![1.0; count]]);
            assert_eq!(texts(&plot).iter().filter(|text| *text == name).count(), count + 2);
        }
    }
    let plot = Plot::new(["a\0b\u{1b}c\nd\u{ffff}"]);
    assert!(texts(&plot).contains(&"a\u{fffd}b\u{fffd}c d\u{fffd}".into()));
}

#[test]
fn a_long_name_is_cut_but_kept_for_hovering() {
    let name = "<long> ".repeat(500);
    let plot = Plot::new([&name]);
    assert!(texts(&plot).iter().all(|text| text.len() < 100));
    let titles =
        collect(&plot, |node| node.has_tag_name("title").then(|| node.text().map(String::from)));
    assert_eq!(titles, [Some(name)]);
}

#[test]
fn ticks_suit_the_range() {
    let cases: [(f64, f64, &[&str]); 6] = [
        (0.0, 0.3, &["0.00", "0.10", "0.30"]),
        (-2.0, 1.0, &["−2", "−1", "0", "1"]),
        (1e-9, 3e-9, &["1.0×10^−9", "2.5×10^−9"]),
        (1e8, 1e8 + 1.0, &["0.0", "1.0", "x − 1e8"]),
        (-1e8 - 1.0, -1e8, &["−1.0", "0.0", "x + 1e8"]),
        (-1.7e308, 1.7e308, &["−1×10^308", "0", "1×10^308"]),
    ];
    for (low, high, expected) in cases {
        let texts = texts(&Plot::new(["x"]).points("", &[[low], [high]]));
        assert!(expected.iter().all(|&label| texts.contains(&label.into())), "{texts:?}");
    }
}

#[test]
fn markers_stand_at_their_ticks() {
    let plot =
        Plot::new(["x", "y"]).points("", &[[10.0, 1e-6], [30.0, 1e-4], [40.0, 1.0]]).log_axis(1);
    let place = |label: &str, attribute| {
        let read = |node: Node| node.attribute(attribute)?.parse::<f64>().ok();
        collect(&plot, |node| content(node).filter(|text| text == label).and_then(|_| read(node)))
            [0]
    };
    for (([x, y], _), (across, up)) in
        markers(&plot).into_iter().zip([("10", "10^−6"), ("30", "10^−4"), ("40", "10^0")])
    {
        assert!((x - place(across, "x")).abs() < 0.02);
        // A label's baseline is a little below its middle.
        assert!((0.0..6.0).contains(&(place(up, "y") - y)));
    }
}

#[test]
fn a_log_axis_leaves_out_what_is_not_positive() {
    let rows = [[0.0, 1.0], [1.0, 0.1], [2.0, 0.0], [3.0, -1.0], [4.0, 0.1], [5.0, 1.0]];
    let plot = with_axes(2).log_axis(1).points("", &rows).line("", &rows);
    assert_eq!(markers(&plot).len(), 4);
    assert_eq!(line_colours(&plot).len(), 2);
}

#[test]
fn a_label_has_one_colour_and_one_entry() {
    let rows = [[0.0, 1.0], [1.0, 0.0]];
    let plot = with_axes(2).points("same", &rows).dashed_line("same", &rows).line("same", &rows);
    assert_eq!(texts(&plot).iter().filter(|text| *text == "same").count(), 1);
    let colour = markers(&plot)[0].1.clone();
    assert!(line_colours(&plot).iter().all(|other| *other == colour));
    assert_eq!(markers(&with_axes(2).points("", &rows)).len(), rows.len());
}

#[test]
fn eight_labels_differ_and_their_legend_is_below_the_data() {
    let add = |plot: Plot, index| plot.points(format!("series {index}"), &[[index as f64; 2]]);
    let markers = markers(&(0..8).fold(with_axes(2), add));
    let (data, legend) = markers.split_at(8);
    for (index, ([_, y], colour)) in data.iter().enumerate() {
        assert!(data[..index].iter().all(|other| other.1 != *colour));
        assert!(legend.iter().all(|sample| sample.0[1] > y + 20.0));
        assert_eq!(legend[index].1, *colour);
    }
}

#[test]
fn bad_input_is_a_typed_error() {
    let error = |plot: Plot| plot.to_svg().unwrap_err();
    let not_finite = error(with_axes(2).line("", &[[0.0, 0.0], [0.0, f64::NAN]]));
    assert!(matches!(not_finite, Error::NonFinitePoint { row: 1, column: 1, .. }));
    let ragged = error(with_axes(2).points("", &[vec![0.0, 0.0], vec![0.0]]));
    assert!(matches!(ragged, Error::RaggedPoints { row: 1, expected: 2, found: 1, .. }));
    assert!(matches!(error(with_axes(2).log_axis(2)), Error::IndexOutOfRange { index: 2, .. }));
    assert!(matches!(error(with_axes(0)), Error::Unsupported { .. }));
}

#[test]
fn save_writes_only_what_renders_and_names_a_bad_path() {
    let name = format!("plot-{}.svg", std::process::id());
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let plot = with_axes(2);
    plot.save(&path).unwrap();
    assert!(with_axes(0).save(&path).is_err());
    assert_eq!(std::fs::read_to_string(&path).unwrap(), plot.to_svg().unwrap());
    std::fs::remove_file(&path).unwrap();

    let error = plot.save(path.join("missing.svg")).unwrap_err();
    assert!(matches!(&error, Error::Io { message, .. } if message.contains("missing.svg")));
}

/// Two finite values of any size, which are often a few roundings apart.
fn ends() -> impl Strategy<Value = [f64; 2]> {
    let extremes = vec![0.0, 5e-324, 1e-318, f64::MIN_POSITIVE, 1.0, f64::MAX, f64::MIN];
    let value = || prop_oneof![any::<f64>(), prop::sample::select(extremes.clone())];
    let close = (value(), 0..60_u32, any::<u64>())
        .prop_map(|(a, bits, noise)| [a, f64::from_bits(a.to_bits() ^ (noise >> 4 >> bits))]);
    prop_oneof![[value(), value()], close]
        .prop_filter("finite", |ends| ends.iter().all(|end| end.is_finite()))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_finite_data_lands_on_the_page(
        columns in vec((ends(), any::<bool>()), 1..=5),
        title in any::<String>(),
    ) {
        let rows = [0, 1].map(|end| columns.iter().map(|column| column.0[end]).collect::<Vec<_>>());
        let plot = with_axes(columns.len()).title(title).points("a", &rows).line("b", &rows);
        let plot = (0..columns.len()).filter(|&axis| columns[axis].1).fold(plot, Plot::log_axis);

        let geometry = collect(&plot, |node| node.attribute("d").map(String::from)).concat();
        prop_assert!(!geometry.contains("NaN") && !geometry.contains("inf"));
        let size = |side| collect(&plot, |node| node.attribute(side)?.parse::<f64>().ok())[0];
        let (width, height) = (size("width"), size("height"));
        for ([x, y], _) in markers(&plot) {
            prop_assert!((0.0..width).contains(&x) && (0.0..height).contains(&y));
        }
        let ticks = collect(&plot, |node| node.attribute("x").and(content(node)));
        prop_assert!(ticks.len() >= 2 * columns.len(), "{ticks:?}");
        prop_assert!(ticks.iter().all(|tick| tick.chars().count() <= 16), "{ticks:?}");
    }
}

#[test]
fn a_front_gets_a_legend_entry_and_lies_on_top_of_other_series() {
    for name in ["BK1", "MHHM2", "MGH16"] {
        let entry = paretoprox::catalog::find(name).unwrap();
        let start = &entry.starts(1, 0).unwrap()[0];
        let front = paretoprox::Solver::default().front(&entry.problem(), start, 5).unwrap();
        assert!(!texts(&front.plot()).contains(&"front".to_owned()));
        let (alone, both) =
            (markers(&front.plot()), front.plot().points("others", &front.values()));
        assert!(texts(&both).ends_with(&["front".into(), "others".into()]), "{name}");
        let is_front: Vec<bool> =
            markers(&both).iter().map(|marker| marker.1 == alone[0].1).collect();
        assert_eq!(
            is_front[..2 * alone.len()],
            [vec![false; alone.len()], vec![true; alone.len()]].concat(),
            "{name}"
        );
    }
}
