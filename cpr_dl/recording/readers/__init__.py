"""One module a file format. Each gives the `Contents` of a file, as the file states them."""

from typing import TYPE_CHECKING

from cpr_dl.lazy import on_demand

if TYPE_CHECKING:
    from cpr_dl.recording.readers.edf import read_edf as read_edf
    from cpr_dl.recording.readers.hdf5 import read_hdf5 as read_hdf5
    from cpr_dl.recording.readers.labchart import read_labchart_text as read_labchart_text
    from cpr_dl.recording.readers.lifepak import read_lifepak as read_lifepak
    from cpr_dl.recording.readers.matlab import read_matlab as read_matlab
    from cpr_dl.recording.readers.numpy_arrays import read_numpy as read_numpy
    from cpr_dl.recording.readers.parquet import read_parquet as read_parquet
    from cpr_dl.recording.readers.text_table import read_text_table as read_text_table
    from cpr_dl.recording.readers.vital import read_vital as read_vital
    from cpr_dl.recording.readers.wfdb_record import read_wfdb as read_wfdb
    from cpr_dl.recording.readers.workbook import read_workbook as read_workbook
    from cpr_dl.recording.readers.zoll import read_zoll as read_zoll
    from cpr_dl.recording.readers.zoll_text import read_zoll_text as read_zoll_text
    from cpr_dl.recording.readers.zoll_xml import read_zol as read_zol
    from cpr_dl.recording.readers.zoll_xml import read_zoll_xml as read_zoll_xml

__getattr__ = on_demand(__name__)
