//! Plain tables of points, and their scaling.

use paretoprox::Error;
use paretoprox::indicators::{normalized, read_points};

#[test]
fn every_usual_layout_gives_the_same_points() {
    let files = [
        "0.5 -2\n1.25 300",
        "  5.0e-01   -2.0e+00 \r\n  1.25e+00   3.0e+02 \r\n",
        "0.5\t-2\t\r1.25\t300\t\r",
        "# two sets\n0.5 -2 # the first\n\n1.25 300\n",
        "\u{feff}Objective 1,Objective 2\n0.5,-2\n1.25,300\n,\n",
        "A front of 2 points\n\"f1\", \"f2\"\n\"0.5\", \"-2\"\n1.25, 300",
        "sep=;\nf1;;f2\n0,5;;−2\n1,25;;300",
        "f1,f2,note\n0.5,-2,checked\n1.25,300,new",
        "0,5 -2\n1,25 300",
        "5.0D-01 -2.0D+00\n1.25D+00 3.0D+02",
        ",f1,f2\n0,0.5,-2\n1,1.25,300",
        "\"f1\" \"f2\"\n\"1\" 0.5 -2\n\"2\" 1.25 300",
    ];
    for file in files {
        let expected = Ok(vec![vec![0.5, -2.0], vec![1.25, 300.0]]);
        assert_eq!(read_points(file.as_bytes()), expected, "{file}");
        let wide = format!("\u{feff}{}", file.trim_start_matches('\u{feff}'));
        let wide: Vec<u8> = wide.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read_points(&wide[..]), expected, "{file}");
    }
    for file in ["1,234.5;-2,000", "1.234,5;-2,000", "1\u{a0}234,5;-2,000"] {
        let expected = (!file.starts_with("1,")).then(|| vec![vec![1234.5, -2.0]]);
        assert_eq!(read_points(file.as_bytes()).ok(), expected, "{file}");
    }
    assert_eq!(read_points(&b"a,b\n0,5\n1,3"[..]), Ok(vec![vec![0.0, 5.0], vec![1.0, 3.0]]));
}

#[test]
fn a_doubtful_table_gets_its_line_and_cause() {
    let cases = [
        ("", "empty"),
        ("f1 f2\n", "no line starts with a number"),
        ("1 2\n3\n", "line 2 has 1 cells, but line 1 has 2"),
        ("1 2\n\n3 four\n", "line 3 has \"four\""),
        ("O.5 2\n3 4\n", "line 1 has \"O.5\""),
        ("#N/A,2\n3,4\n", "line 1 has \"#N/A\""),
        ("1kg 2m\n3 4\n", "line 1 has \"1kg\""),
        ("1,,2\n3,4,5\n", "line 1 has \"\""),
        ("1 2\nnan 4\n", "a finite number"),
        ("1,234\t0.5\n", "thousands"),
        ("1.234;0,5\n", "thousands"),
        ("1,234;2\n", "thousands"),
    ];
    for (file, words) in cases {
        let result = read_points(file.as_bytes());
        let is_named = matches!(&result, Err(Error::Format { reason }) if reason.contains(words));
        assert!(is_named, "{file:?}: {result:?}");
    }
}

#[test]
fn scaling_sends_the_ideal_to_0_and_the_nadir_to_1() {
    let (ideal, nadir) = ([-1e9, 7.0], [3e9, 5.0]);
    let scaled = normalized(&[ideal, nadir, [0.0, 8.0]], &ideal, &nadir).unwrap();
    assert_eq!(scaled, [[0.0, 0.0], [1.0, 1.0], [0.25, -0.5]]);
    let error = |nadir: &[f64]| normalized(&[ideal], &ideal, nadir).unwrap_err();
    assert!(error(&[0.0, 7.0]).to_string().contains("objective 1 has no range"));
    assert!(matches!(error(&[0.0]), Error::WrongLength { .. }));
    assert!(matches!(error(&[0.0, f64::NAN]), Error::NotFinite { .. }));
    assert!(normalized(&[[0.0]], &[f64::MIN], &[f64::MAX]).is_err());
}
