//! The names of variables and constraints, and the multipliers of the sets.

use paretoprox::penalty::{Bounds, HalfSpace};
use paretoprox::{Error, Solver};

use super::{CSV_3, DOCUMENT, FORMATS, JSON_3, TABLE, assert_round_trips, parabolas};

#[test]
fn files_of_version_3_give_their_known_contents() {
    for format in FORMATS {
        let front = format.parse(format.version_3).unwrap();
        assert_eq!(front.variable_names(), ["=B2", "x0: width, \"mm\""]);
        assert_eq!(front.constraint_names(), ["shear", "", "-1"]);
        assert_eq!(front.row_names(), ["budget", "重さ"]);
        let [first, second] = front.solutions() else { panic!("{front:?}") };
        assert_eq!(
            [&first.row_multipliers[..], &first.bound_multipliers],
            [[-0.25, 0.0], [-3.0, 0.0]]
        );
        assert!(second.row_multipliers.is_empty() && second.bound_multipliers.is_empty());
        assert!(first.to_string().contains("=B2, lower bound"), "{first}");
        assert_round_trips(&front);
    }
}

#[test]
fn any_name_comes_back_and_starts_no_cell() {
    for name in
        ["=A1", "", " a ", "x0", "x0: a", "a,=B1", "a\r\n=b", "\"", "'a", ":", "paretoprox front 9"]
    {
        let problem = parabolas()
            .subject_to(Bounds::new(0.25, 9.0))
            .subject_to(HalfSpace::new(2.0, 1.5))
            .inequalities_fn(1, |x, c| c[0] = x[0] - 5.0)
            .named([name, "b"])
            .named_variables([name])
            .named_constraints([name])
            .named_rows([name]);
        for points in [0, 3] {
            let front = Solver::default().front(&problem, &[3.0], points).unwrap();
            assert_round_trips(&front);
            let file = TABLE.text_of(&front);
            let header = csv::Reader::from_reader(file.as_bytes()).headers().unwrap().clone();
            assert_eq!(header[2], format!("x0: {name}"));
        }
    }
}

#[test]
fn names_that_do_not_fit_are_refused() {
    TABLE.assert_refuses(CSV_3.replace("x0: =B2", "x0"), r#""x0" has no name"#);
    TABLE.assert_refuses(
        CSV_3.replace("row_multiplier0", "price"),
        r#"no column is titled "row_multiplier0""#,
    );
    DOCUMENT.assert_refuses(
        JSON_3.replace(r#""=B2","#, ""),
        "it names 1 variables, but its points have 2",
    );
    DOCUMENT
        .assert_refuses(JSON_3.replace("[-3.0,0.0]", "[-3.0]"), "bound_multipliers of length 1");
}

#[test]
fn a_merged_front_keeps_the_names_that_either_has() {
    let of = |names: &[&str]| {
        Solver::default().front(&parabolas().named_variables(names.to_vec()), &[3.0], 3).unwrap()
    };
    assert_eq!(of(&[]).merge(of(&["a"])).unwrap().variable_names(), ["a"]);
    assert!(matches!(of(&["b"]).merge(of(&["a"])), Err(Error::Unsupported { .. })));
}
