"""From weights to one ONNX file with its test vectors."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.export.device_file import export_for_device
    from cpr_dl.export.onnx_file import export

__all__ = ["export", "export_for_device"]
__getattr__ = on_demand(__name__)
