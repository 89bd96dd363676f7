"""Size limits. docs/method.md states them for users."""

FILE_BYTES = 200 * 2**20  # also after unpacking
XML_DEPTH = 1000
FORMULA_DEPTH = 120  # chains of sums or products count as one level
FORMULA_NODES = 200_000  # with function definitions written out
IMPORT_DEPTH = 20
SUBMODELS = 10_000
TRACER_POOLS = 1_000_000  # summed over all sources
TRACER_FLOWS = 1_000_000  # likewise; it bounds the run time, and SBML_DECOMP_MAX_FLOWS overrides it
ISOTOPE_POOLS = 100_000
EXPORTED_POOLS = 100_000
RESULT_VALUES = 500_000_000  # pools times output times
DOSES = 10_000  # that are each a source
REGIMEN_DOSES = 1_000_000  # that are one source
