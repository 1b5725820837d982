"""Usage: scanpy_job.py VECTORS.parquet MEMBERSHIP.parquet. scanpy's whole job: 15 neighbours, then igraph's Leiden."""

import sys

import anndata
import pyarrow as pa
import pyarrow.parquet as pq
import scanpy


def main(vectors: str, membership: str) -> None:
    table = pq.read_table(vectors)
    data = anndata.AnnData(table["vector"].combine_chunks().flatten().to_numpy().reshape(len(table), -1))
    scanpy.settings.n_jobs = -1
    scanpy.pp.neighbors(data, n_neighbors=15, use_rep="X")
    scanpy.tl.leiden(data, flavor="igraph", n_iterations=2, directed=False)
    pq.write_table(pa.table({"id": table["id"], "community": data.obs["leiden"].cat.codes.to_numpy()}), membership)


if __name__ == "__main__":
    main(*sys.argv[1:])
