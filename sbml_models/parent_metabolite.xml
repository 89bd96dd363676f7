<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model metaid="parent_metabolite" id="parent_metabolite" substanceUnits="substance" timeUnits="time_unit" volumeUnits="litre">
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="3" multiplier="3.6"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="substance">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-6" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="parent_volume" spatialDimensions="3" size="20" constant="true"/>
      <compartment id="metabolite_volume" spatialDimensions="3" size="12" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Parent" compartment="parent_volume" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Metabolite" compartment="metabolite_volume" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="CL_form" value="3" constant="true"/>
      <parameter id="CL_parent" value="1" constant="true"/>
      <parameter id="CL_metabolite" value="2" constant="true"/>
      <parameter id="second_dose" value="30" constant="true"/>
      <parameter id="parent_dose" value="100" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="Parent">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <divide/>
            <ci> parent_dose </ci>
            <ci> parent_volume </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="convert" reversible="false">
        <listOfReactants>
          <speciesReference species="Parent" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Metabolite" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> CL_form </ci>
              <ci> Parent </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="renal_parent" reversible="false">
        <listOfReactants>
          <speciesReference species="Parent" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> CL_parent </ci>
              <ci> Parent </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="renal_metabolite" reversible="false">
        <listOfReactants>
          <speciesReference species="Metabolite" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> CL_metabolite </ci>
              <ci> Metabolite </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="metabolite_dose" useValuesFromTriggerTime="true">
        <trigger initialValue="true" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <geq/>
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> time </csymbol>
              <cn type="integer"> 8 </cn>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="Metabolite">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <apply>
                <plus/>
                <ci> Metabolite </ci>
                <apply>
                  <divide/>
                  <ci> second_dose </ci>
                  <ci> metabolite_volume </ci>
                </apply>
              </apply>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
