"""Zhao's six schemes on RBTS Bus 6 and Xie's eleven wirings of Bus 4: their figures beside ours."""

import pandas as pd
from matplotlib.figure import Figure

import placement
from studies._shared import options
from studies.published_cases import published, with_xies_inputs, xie_wiring, zhao_scheme

INDICES = {"saifi": "SAIFI", "saidi": "SAIDI, h", "ens_mwh": "ENS, MWh"}


def beside(paper, cases):
    """For each index: the paper's figures, ours, and by what per cent ours are higher."""
    systems = [placement.evaluate(case).system for case in cases]
    columns = {}
    for index, name in INDICES.items():
        ours = pd.Series([getattr(system, index) for system in systems], paper.index)
        columns[name, "paper"], columns[name, "ours"] = paper[index], ours
        columns[name, "diff, %"] = (100 * (ours / paper[index] - 1)).round(2) + 0.0
    return pd.DataFrame(columns)


def main():
    out = options(__doc__).out
    zhao, xie = published("bus6-systems").set_index("scheme"), published("bus4-wirings")
    xie_paper = xie.set_index("wiring").rename(columns=lambda name: name.removeprefix("paper_"))
    wirings = [with_xies_inputs(xie_wiring(row)) for row in xie.itertuples()]
    tables = {
        "Zhao's schemes, RBTS Bus 6": beside(zhao, map(zhao_scheme, zhao.index)),
        "Xie's wirings, RBTS Bus 4, with the paper's inputs": beside(xie_paper, wirings),
    }
    figure = Figure((10, 6), layout="constrained")
    for (title, table), row in zip(tables.items(), figure.subfigures(2), strict=True):
        print(title, table.round(4).to_string(), "", sep="\n")
        row.suptitle(title)
        for name, axes in zip(INDICES.values(), row.subplots(1, 3), strict=True):
            labels = table.index.astype(str)
            axes.bar(labels, table[name, "ours"], color="#a7cbe6", label="ours")
            axes.plot(labels, table[name, "paper"], "k_", markersize=12, label="paper")
            axes.set_ylabel(name)
    figure.legend(*axes.get_legend_handles_labels(), loc="upper right", ncols=2, frameon=False)
    figure.savefig(out / "published_figures.png", dpi=150)
    print("No cause is known where SAIDI and ENS differ; see docs/validation.md.")


if __name__ == "__main__":
    main()
