from turbine_dag.cli.app import main

main()
