<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="__main" id="__main">
    <listOfCompartments>
      <compartment sboTerm="SBO:0000410" id="default_compartment" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="default_compartment" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="B" compartment="default_compartment" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="sd__A_from_initial_A" name="A from initial:A" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false">
        <annotation>
          <tracer xmlns="urn:sbml-decomp:tracer" format="1" moiety="A" source="initial:A" species="A" role="substate"/>
        </annotation>
      </species>
      <species id="sd__B_from_initial_A" name="B from initial:A" compartment="default_compartment" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false">
        <annotation>
          <tracer xmlns="urn:sbml-decomp:tracer" format="1" moiety="A" source="initial:A" species="B" role="substate"/>
        </annotation>
      </species>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="sd__decomp_format" value="1" constant="true"/>
      <parameter id="sd__q_J_A_to_B" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="sd__A_from_initial_A">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <ci>A</ci>
            <ci>default_compartment</ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="sd__q_J_A_to_B">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <cn>1.0</cn>
            <ci>default_compartment</ci>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="J" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> A </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="sd__J_of_A_from_initial_A" reversible="false">
        <listOfReactants>
          <speciesReference species="sd__A_from_initial_A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="sd__B_from_initial_A" stoichiometry="1.0" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci>sd__q_J_A_to_B</ci>
              <ci>sd__A_from_initial_A</ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
