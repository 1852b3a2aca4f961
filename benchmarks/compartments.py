"""The 150 ten-customer files of Henke, Speranza and Wäscher: published values and proofs."""

import common

parser = common.flags(__doc__, time_limit=10)
parser.add_argument("--fifty", action="store_true", help="the three files of 50 customers instead")
arguments = parser.parse_args()
files = [file for file in common.files("compartments") if file.name.startswith("50") == arguments.fifty]
runs = common.run(files, ["hybrid"], arguments, read_options={"compartment_step": 100}).runs

print(f"\nProved: {sum(run.status == 'optimal' for run in runs)} of {len(runs)}")
print(f"Longest run: {max(run.seconds for run in runs):.2f} s")
if not arguments.fifty:
    # The published values have two decimals.
    excess = [run.cost - run.best_known for run in runs if run.cost is not None]
    at, below = sum(abs(e) <= 0.01 for e in excess), sum(e < -0.01 for e in excess)
    print(f"At the published value: {at}; below it: {below}")
