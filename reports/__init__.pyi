from ._assertion import assert_order as assert_order
from ._balances import (
    Alternative as Alternative,
    Balance as Balance,
    Mistake as Mistake,
    ResidualMap as ResidualMap,
)
from ._judge._assessment import Assessment as Assessment, assess as assess
from ._judge._differences import estimate_errors as estimate_errors
from ._judge._extrapolation import GridConvergence as GridConvergence
from ._judge._gci import gci as gci
from ._judge._judgement import (
    Behaviour as Behaviour,
    Finding as Finding,
    Flag as Flag,
    Judgement as Judgement,
    Verdict as Verdict,
)
from ._judge._series import judge as judge
from ._read._decode import decode_text as decode_text
from ._read._read import read_table as read_table
from ._read._records import TableError as TableError
from ._read._table import Table as Table
from ._read._values import read_values as read_values
from ._records import (
    Check as Check,
    Concession as Concession,
    ErrorGrid as ErrorGrid,
    ErrorMap as ErrorMap,
    Expectation as Expectation,
    Limit as Limit,
    Report as Report,
    Residual as Residual,
    Series as Series,
)
from ._terms import Cause as Cause, Coverage as Coverage, Unexercised as Unexercised
from ._write._files import withdraw_report as withdraw_report, write_atomically as write_atomically
from ._write._folder import write_report as write_report
from ._write._gci import write_gci as write_gci
from ._write._html import html_fragment as html_fragment
from ._write._terminal import print_report as print_report
