//! Fidelity against sparsity: restores a blurred, noisy 256 × 256 image at each point of the front.
//!
//! Run it with `cargo run --release --example deblur`.

mod model;

use std::error::Error;

use model::{PIXELS, Photograph};
use paretoprox::Solution;
use paretoprox::plot::Plot;

const SIDE: usize = 256;
const POINTS: usize = 6;
const ACROSS: usize = 4;

fn main() -> Result<(), Box<dyn Error>> {
    let photograph = Photograph::generate()?;
    let (problem, truth) = (photograph.problem(), &photograph.truth);
    let front = model::solver().front(&problem, &vec![0.0; PIXELS], POINTS)?;

    let lit = |image: &[f64]| image.iter().filter(|&&v| v > 0.0).count();
    let error = |image: &[f64]| {
        let squares: f64 = image.iter().zip(truth).map(|(v, t)| (v - t).powi(2)).sum();
        (squares / truth.iter().map(|t| t * t).sum::<f64>()).sqrt()
    };
    println!(
        "{} stars. The observed image's error is {:.2}.",
        lit(truth),
        error(&photograph.observed)
    );
    println!(
        "{:>8} {:>8} {:>10} {:>6} {:>10}",
        "misfit", "light", "lit pixels", "error", "iterations"
    );
    let mut images = vec![&truth[..], &photograph.observed];
    for Solution { x, values, iterations, .. } in front.solutions() {
        let (misfit, light) = (values[0], values[1]);
        println!("{misfit:8.3} {light:8.1} {:10} {:6.2} {iterations:10}", lit(x), error(x));
        images.push(x);
    }

    std::fs::create_dir_all("output")?;
    let plot = Plot::new(front.names()).points("the restored images", &front.values());
    let plot = plot.points("the true image", &[problem.values(truth)?]);
    plot.title("Deblurring: fidelity against sparsity").save("output/deblur.svg")?;
    save_sheet(&images, "output/deblur.png")?;
    println!("The front is in output/deblur.svg.");
    println!("output/deblur.png has the true image, the observed one, and then the rows above.");
    Ok(())
}

/// The images side by side, framed in white. A square root brings out the faint stars.
fn save_sheet(images: &[&[f64]], path: &str) -> Result<(), Box<dyn Error>> {
    let cell = SIDE + 4;
    let (width, height) = (ACROSS * cell, images.len().div_ceil(ACROSS) * cell);
    let mut sheet = vec![u8::MAX; width * height];
    for (k, image) in images.iter().enumerate() {
        let corner = (k / ACROSS * cell + 2) * width + k % ACROSS * cell + 2;
        for (pixel, value) in image.iter().enumerate() {
            let shade = 255.0 * (2.0 * value).clamp(0.0, 1.0).sqrt();
            sheet[corner + pixel / SIDE * width + pixel % SIDE] = shade as u8;
        }
    }
    let encoder = png::Encoder::new(std::fs::File::create(path)?, width as u32, height as u32);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&sheet)?;
    Ok(writer.finish()?)
}
