"""A trained model at another operating point, with no training."""

from dataclasses import asdict, replace
from pathlib import Path

from torch.utils.data import DataLoader

from cpr_dl.datasets.manifest import read_manifest
from cpr_dl.datasets.segments import too_few_patients
from cpr_dl.errors import InputError
from cpr_dl.evaluation.operating_point import OperatingPoint
from cpr_dl.export.onnx_file import export
from cpr_dl.files import PathName
from cpr_dl.models.weights import load_weights
from cpr_dl.report.benchmark.segment_page import check_folder
from cpr_dl.runtime.model import AUTO, DEFAULT_MODEL
from cpr_dl.synthesis.ecg.bank import fingerprint
from cpr_dl.training.calibration import cases_of
from cpr_dl.training.segments import WholeSegments, prepare_segment_bank

_BATCH_SIZE = 32


def export_at(
    model: PathName,
    manifest: PathName,
    folder: PathName,
    specificity_pct: float | None = None,
    missed_pct: float | None = None,
) -> Path:
    """Write `model.onnx` and `model.pt` with thresholds chosen on a cohort's val segments.

    Args:
        model: A shipped model, a run's folder, weights, or an ONNX file with its `.pt` beside it.
        manifest: The cohort. Its segments under compressions count, or all if there are none.
        folder: Where the files go.
        specificity_pct: As for `OperatingPoint`, whose default applies if it is None.
        missed_pct: Likewise.

    Returns:
        The ONNX file.
    """
    asked = {"specificity_pct": specificity_pct, "missed_pct": missed_pct}
    point = OperatingPoint(**{name: x for name, x in asked.items() if x is not None})
    target = Path(folder, "model.onnx")
    check_folder(Path(folder), manifest, "model.onnx", "model.pt")
    source = DEFAULT_MODEL if model == AUTO else model
    if Path(source).suffix == ".onnx":
        source = Path(source).with_suffix(".pt")
    weights = load_weights(source)
    val = [span for span in read_manifest(manifest) if span.split == "val"]
    val = [span for span in val if span.compressions != "none"] or val
    bank = prepare_segment_bank(val)
    if why := too_few_patients((s.patient, s.aha_class) for s in bank.segments):
        raise InputError(f"{manifest}: {why} to set an operating point; move some to val")
    cases = cases_of(weights.network.eval(), DataLoader(WholeSegments(bank), _BATCH_SIZE))
    if cases is None:
        raise InputError(f"{model} has no rhythm head; name a model that advises")
    thresholds = weights.calibration.thresholds | cases.thresholds(weights.calibration, point)
    chosen_by = asdict(point) | {"data_fingerprint": fingerprint(val)}
    weights = replace(
        weights,
        calibration=replace(weights.calibration, thresholds=thresholds),
        provenance=weights.provenance | {"operating_point": chosen_by},
    )
    export(weights, target)
    weights.save(target.with_suffix(".pt"))
    return target
